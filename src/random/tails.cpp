#include "random/tails.h"

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/tools/fraction.hpp>
#include <cmath>
#include <utility>

#include "random/boost_policy.h"
#include "random/special.h"
#include "simd/constants.h"

namespace stochsim::tails {
namespace {

// Below this Boost's results lose digits to underflow, and a continued fraction for the ratio of
// tail to density takes over. So far out, each converges in a few terms.
constexpr double kUnderflow = 1e-250;

// b0 + a1 / (b1 + a2 / (b2 + ...)), where term(n) gives (an, bn).
template <class Term>
double continued_fraction(Term term) {
  struct Generator {
    using result_type = std::pair<double, double>;
    Term term;
    double n;
    result_type operator()() { return term(n++); }
  } generator{term, 0};
  boost::uintmax_t most_terms = 5000;
  return boost::math::tools::continued_fraction_b(generator, kEpsilon, most_terms);
}

// Abramowitz and Stegun 26.2.14: the density over the tail beyond z.
double normal_hazard(double z) {
  return continued_fraction([z](double n) { return std::pair{n, z}; });
}

// DLMF 8.9.1 and the even part of 8.9.2.
double log_far_gamma(double x, double a, bool lower) {
  const double log_front = special::log_poisson_term(a, x) + std::log(a);
  if (!lower) {
    return log_front - std::log(continued_fraction([=](double n) {
             return std::pair{n * (a - n), x - a + 2 * n + 1};
           }));
  }
  return log_front - std::log(continued_fraction([=](double n) {
           return std::pair{std::fmod(n, 2) == 1 ? -(a + (n - 1) / 2) * x : n / 2 * x, a + n};
         }));
}

// DLMF 8.17.22, for the lower tail.
double log_far_beta(double x, double y, double a, double b) {
  const double fraction = continued_fraction([=](double n) {
    const double m = std::floor(n / 2);
    const double top = n == 2 * m ? m * (b - m) : -(a + m) * (a + b + m);
    return std::pair{top * x / ((a + n - 1) * (a + n)), 1.0};
  });
  const double log_x = y < 0.5 ? std::log1p(-y) : std::log(x);
  const double log_y = x < 0.5 ? std::log1p(-x) : std::log(y);
  return a * log_x + b * log_y - std::log(a) - special::log_beta(a, b) - std::log(fraction);
}

double gamma_tail(double x, double shape, bool lower) {
  // Boost overflows on the way to this underflow.
  if (shape > 170 && x < 1e-3) return lower ? 0 : 1;
  return lower ? boost::math::gamma_p(shape, x, Quiet()) : boost::math::gamma_q(shape, x, Quiet());
}

double lower_beta_tail(double x, double y, double a, double b) {
  return x < y ? boost::math::ibeta(a, b, x, Quiet()) : boost::math::ibetac(b, a, y, Quiet());
}

}  // namespace

double log_normal(double z) {
  if (z > 0) return std::log1p(-0.5 * std::erfc(z * kSqrtHalf));
  if (z > -30) return std::log(0.5 * std::erfc(-z * kSqrtHalf));
  if (z == -kInf) return z;
  return -0.5 * z * z - kLogSqrt2Pi - std::log(normal_hazard(-z));
}

double log_gamma(double x, double shape, bool lower) {
  if (x <= 0 || (shape == kInf && x < kInf)) return lower ? -kInf : 0;
  if (x == kInf || shape == 0) return lower ? 0 : -kInf;
  const double p = gamma_tail(x, shape, lower);
  if (p > 0.9) return std::log1p(-gamma_tail(x, shape, !lower));
  return p > kUnderflow ? std::log(p) : log_far_gamma(x, shape, lower);
}

double log_beta(double x, double y, double a, double b, bool lower) {
  if (!lower) {
    std::swap(x, y);
    std::swap(a, b);
  }
  if (x <= 0) return -kInf;
  if (y <= 0) return 0;
  if (a == 0 && b == 0) return -kLog2;
  if (a == 0 || a / b == 0) return 0;
  if (b == 0 || b / a == 0) return -kInf;
  if (a == kInf) return x < 0.5 || (x == 0.5 && !lower) ? -kInf : 0;
  const double p = lower_beta_tail(x, y, a, b);
  if (p > 0.9) return std::log1p(-lower_beta_tail(y, x, b, a));
  return p > kUnderflow ? std::log(p) : log_far_beta(x, y, a, b);
}

double normal_quantile(double p) {
  if (!(p > 0 && p < 1)) return p == 0 ? -kInf : (p == 1 ? kInf : kNaN);
  return -boost::math::erfc_inv(2 * p, Quiet()) / kSqrtHalf;
}

double normal_quantile_of_log(double log_p) {
  if (log_p > -kLog2) return -normal_quantile(-std::expm1(log_p));
  if (log_p > -500 || log_p == -kInf) return normal_quantile(std::exp(log_p));
  double z = -std::sqrt(-log_p) / kSqrtHalf;
  for (int newton = 0; newton < 5 && z > -1e150; ++newton) {
    z -= (log_normal(z) - log_p) / normal_hazard(-z);
  }
  return z;
}

}  // namespace stochsim::tails
