#include "random/variates.h"

#include <cmath>

#include "random/special.h"
#include "simd/constants.h"

namespace stochsim::variates {
namespace {

// Inversion takes time in proportion to the mean; transformed rejection needs a mean of 10.
constexpr double kRejectionFrom = 10;

// Marsaglia and Tsang (2000), for shape >= 1.
double gamma_from_one(Stream& stream, double shape) {
  const double d = shape - 1.0 / 3;
  const double c = 1 / (3 * std::sqrt(d));
  for (;;) {
    const double z = stream.normal();
    const double root = 1 + c * z;
    if (root <= 0) continue;
    const double v = root * root * root;
    const double u = stream.uniform();
    if (u < 1 - 0.0331 * (z * z) * (z * z) ||
        std::log(u) < 0.5 * z * z + d * (1 - v + std::log(v))) {
      return d * v;
    }
  }
}

// On the log scale a tiny shape does not underflow.
double log_of_gamma(Stream& stream, double shape) {
  if (shape >= 1) return std::log(gamma_from_one(stream, shape));
  const double boosted = std::log(gamma_from_one(stream, shape + 1));
  return boosted - stream.exponential() / shape;
}

// Sequential search from 0, where P(k + 1) = P(k) (top - slope k) / (k + 1). Rounding can leave
// the uniform above the total mass; the search then starts again.
double invert_counts(Stream& stream, double at_zero, double top, double slope) {
  for (;;) {
    double u = stream.uniform();
    double mass = at_zero;
    for (int k = 0; mass > 0; ++k) {
      if (u <= mass) return k;
      u -= mass;
      mass *= (top - slope * k) / (k + 1);
    }
  }
}

// The hat of Hormann's transformed rejection with squeeze (1993): PTRS and BTRS share its form.
struct Hat {
  double a, b, centre, squeeze, scale;
};

template <class LogMass>
double transformed_rejection(Stream& stream, const Hat& hat, double largest, LogMass log_mass) {
  for (;;) {
    const double u = stream.uniform() - 0.5;
    const double v = stream.uniform();
    const double margin = 0.5 - std::abs(u);
    const double k = std::floor((2 * hat.a / margin + hat.b) * u + hat.centre);
    if (k < 0 || k > largest) continue;
    if (margin >= 0.07 && v <= hat.squeeze) return k;
    if (std::log(v * hat.scale / (hat.a / (margin * margin) + hat.b)) <= log_mass(k)) return k;
  }
}

}  // namespace

double gamma(Stream& stream, double shape, double scale) {
  if (std::isnan(shape) || std::isnan(scale)) return kNaN;
  if (shape <= 0 || scale <= 0) return shape == 0 || scale == 0 ? 0 : kNaN;
  if (shape == kInf || scale == kInf) return kInf;
  return scale *
         (shape >= 1 ? gamma_from_one(stream, shape) : std::exp(log_of_gamma(stream, shape)));
}

double beta(Stream& stream, double shape1, double shape2) {
  if (!(shape1 >= 0 && shape2 >= 0)) return kNaN;
  if (shape1 == kInf) return shape2 == kInf ? 0.5 : 1;
  if (shape2 == kInf) return 0;
  if (shape1 + shape2 < 1e-290) {
    return stream.uniform() < (shape1 == shape2 ? 0.5 : shape1 / (shape1 + shape2)) ? 1 : 0;
  }
  if (shape1 >= 1 && shape2 >= 1) {
    const double first = gamma_from_one(stream, shape1);
    return 1 / (1 + gamma_from_one(stream, shape2) / first);
  }
  const double log_first = log_of_gamma(stream, shape1);
  return 1 / (1 + std::exp(log_of_gamma(stream, shape2) - log_first));
}

double student_t(Stream& stream, double df) {
  if (!(df > 0)) return kNaN;
  const double z = stream.normal();
  return df == kInf ? z : z / std::sqrt(gamma(stream, df / 2, 2 / df));
}

double poisson(Stream& stream, double mean) {
  if (!(mean >= 0 && mean < kInf)) return kNaN;
  if (mean < kRejectionFrom) return invert_counts(stream, std::exp(-mean), mean, 0);
  const double b = 0.931 + 2.53 * std::sqrt(mean);
  const Hat hat{-0.059 + 0.02483 * b, b, mean + 0.43, 0.9277 - 3.6224 / (b - 2),
                1.1239 + 1.1328 / (b - 3.4)};
  return transformed_rejection(stream, hat, kInf, [mean](double k) {
    return mean < 1e6 ? k * std::log(mean) - mean - special::log_factorial(k)
                      : special::log_poisson_term(k, mean);
  });
}

double binomial(Stream& stream, double size, double prob) {
  if (!(size >= 0 && size < kInf && size == std::floor(size) && prob >= 0 && prob <= 1))
    return kNaN;
  const bool flipped = prob > 0.5;
  const double p = flipped ? 1 - prob : prob;
  const double odds = p / (1 - p);
  double count = 0;
  if (size * p < kRejectionFrom) {
    count =
        std::fmin(size, invert_counts(stream, std::exp(size * std::log1p(-p)), size * odds, odds));
  } else {
    const double sd = std::sqrt(size * p * (1 - p));
    const double b = 1.15 + 2.53 * sd;
    const Hat hat{-0.0873 + 0.0248 * b + 0.01 * p, b, size * p + 0.5, 0.92 - 4.2 / b,
                  (2.83 + 5.1 / b) * sd};
    const double mode = std::floor((size + 1) * p);
    count = transformed_rejection(stream, hat, size, [=](double k) {
      using special::log_factorial;
      if (size > 1e6) {
        return special::log_binomial_term(k, size, p, 1 - p) -
               special::log_binomial_term(mode, size, p, 1 - p);
      }
      return log_factorial(mode) + log_factorial(size - mode) - log_factorial(k) -
             log_factorial(size - k) + (k - mode) * std::log(odds);
    });
  }
  return flipped ? size - count : count;
}

double geometric(Stream& stream, double prob) {
  if (!(prob > 0 && prob <= 1)) return kNaN;
  return std::floor(stream.exponential() / -std::log1p(-prob));
}

double negative_binomial(Stream& stream, double size, double prob) {
  if (!(size > 0 && prob > 0 && prob <= 1)) return kNaN;
  return poisson(stream, gamma(stream, size, (1 - prob) / prob));
}

double negative_binomial_by_mean(Stream& stream, double size, double mean) {
  if (!(size > 0 && mean >= 0)) return kNaN;
  return poisson(stream, size == kInf ? mean : gamma(stream, size, mean / size));
}

}  // namespace stochsim::variates
