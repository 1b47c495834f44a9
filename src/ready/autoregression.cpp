#include "ready/autoregression.h"

#include <algorithm>
#include <cmath>

#include "random/special.h"
#include "ready/components.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

using Vector = std::vector<double>;

// Two roots, as the factor 1 - sum B + product B^2.
struct Pair {
  double sum, product;

  double discriminant() const { return sum * sum - 4 * product; }
  void persist(Archive& archive) { archive(sum, product); }
};

struct Roots {
  Vector reals;
  std::vector<Pair> pairs;

  std::size_t order() const { return reals.size() + 2 * pairs.size(); }
  std::size_t real_pairs() const {
    return reals.empty() ? 0 : reals.size() * (reals.size() - 1) / 2;
  }

  // From the constant 1 upwards.
  Vector polynomial() const {
    Vector terms(order() + 1);
    terms[0] = 1;
    const auto multiply = [&](Pair by) {
      for (std::size_t i = order(); i > 0; --i) {
        terms[i] += (i > 1 ? by.product * terms[i - 2] : 0) - by.sum * terms[i - 1];
      }
    };
    for (const double root : reals) multiply({root, 0});
    for (const Pair pair : pairs) multiply(pair);
    return terms;
  }
};

template <class Item>
Item take(std::vector<Item>& items, std::size_t i) {
  const Item item = items[i];
  items.erase(items.begin() + static_cast<std::ptrdiff_t>(i));
  return item;
}

class ByRoots final : public Varying {
 public:
  ByRoots(const Autoregression& model, std::size_t order, Stream& stream, Watch& watch)
      : model_(model), stream_(stream), watch_(watch) {
    while (roots_.order() < order) roots_.reals.push_back(stream.uniform() - 0.5);
    log_weight_ = log_weight(roots_);
  }

  std::size_t size() const override { return roots_.order(); }

  void update() override {
    for (std::size_t k = 0; k < size(); ++k) {
      candidate_ = roots_;
      const double log_ratio = stream_.uniform() < 0.3 ? move_real() : move_pair();
      if (log_ratio > -kInf && log_ratio + compare() + stream_.exponential() > 0) accept();
    }
  }

  std::vector<std::size_t> kinds() const override { return {1, 2}; }

  std::size_t ways_to_shrink(std::size_t kind) const override {
    return kind == 0 ? roots_.reals.size() : roots_.pairs.size();
  }

  double grow(std::size_t kind) override {
    candidate_ = roots_;
    const double u = stream_.uniform();
    if (kind == 0) candidate_.reals.push_back(2 * u - 1);
    if (kind == 1)
      candidate_.pairs.push_back({2 * std::sqrt(u) * std::cos(kPi * stream_.uniform()), u});
    return compare();
  }

  double shrink(std::size_t kind, std::size_t way) override {
    candidate_ = roots_;
    if (kind == 0) take(candidate_.reals, way);
    if (kind == 1) take(candidate_.pairs, way);
    return compare();
  }

  void accept() override {
    std::swap(roots_, candidate_);
    log_weight_ = candidate_log_weight_;
  }

  void record(double* out) const override {
    const Vector terms = roots_.polynomial();
    out[0] = static_cast<double>(roots_.pairs.size());
    if (model_.count > 0)
      out[1] = std::sqrt(squares(terms) / 2 / draw_gamma(stream_, model_.count / 2));
    for (std::size_t i = 1; i <= model_.most; ++i) out[1 + i] = i < terms.size() ? -terms[i] : 0;
  }

  void persist(Archive& archive) override { archive(roots_.reals, roots_.pairs, log_weight_); }

 private:
  double squares(const Vector& terms) const {
    double total = 0;
    for (std::size_t i = 0; i < terms.size(); ++i) {
      total += terms[i] *
               arrays().dot(&model_.products[i * (model_.most + 1)], terms.data(), terms.size());
    }
    return std::max(total, 1e-15 * model_.products[0]);
  }

  // The likelihood, times the probability of the number of pairs.
  double log_weight(const Roots& roots) const {
    watch_.spend(static_cast<std::int64_t>(64 + 4 * roots.order() * roots.order()));
    const std::size_t choices = roots.order() / 2 + 1;
    return -model_.count / 2 * std::log(squares(roots.polynomial())) - std::log(choices);
  }

  double compare() { return (candidate_log_weight_ = log_weight(candidate_)) - log_weight_; }

  // Steps have every size from the posterior's own up to the prior's.
  double random_step() {
    const double scale = std::pow(1 / std::sqrt(4 + model_.count), 1.3 * stream_.uniform());
    return scale * stream_.normal();
  }

  double move_real() {
    if (candidate_.reals.empty()) return -kInf;
    double& root = candidate_.reals[stream_.below(candidate_.reals.size())];
    return std::abs(root += random_step()) < 1 ? 0 : -kInf;
  }

  // The prior density of a set of roots, with one pair taken as its sum and product, over the
  // number of ways to pick a pair.
  static double log_density(const Roots& roots, Pair pair) {
    const auto reals = static_cast<double>(roots.reals.size());
    const auto pairs = static_cast<double>(roots.pairs.size());
    const double discriminant = pair.discriminant();
    return special::log_gamma(reals + 1) - reals * kLog2 + special::log_gamma(pairs + 1) +
           pairs * std::log(2 / kPi) - std::log(std::abs(discriminant)) / 2 -
           (discriminant < 0 ? kLog2 : 0) - std::log(roots.pairs.size() + roots.real_pairs());
  }

  // A step in a quadratic factor can turn two real roots into a complex pair, and back.
  double move_pair() {
    Roots& next = candidate_;
    const std::size_t ways = next.pairs.size() + next.real_pairs();
    if (ways == 0) return -kInf;
    const std::size_t way = stream_.below(ways);
    Pair old{};
    if (way < next.pairs.size()) {
      old = take(next.pairs, way);
    } else {
      const double first = take(next.reals, stream_.below(next.reals.size()));
      const double second = take(next.reals, stream_.below(next.reals.size()));
      old = {first + second, first * second};
    }
    const Pair pair{old.sum + random_step(), old.product + random_step()};
    if (!(std::abs(pair.product) < 1 && std::abs(pair.sum) < 1 + pair.product)) return -kInf;
    if (pair.discriminant() < 0) {
      next.pairs.push_back(pair);
    } else {
      const double gap = std::sqrt(pair.discriminant());
      next.reals.insert(next.reals.end(), {(pair.sum - gap) / 2, (pair.sum + gap) / 2});
    }
    return log_density(next, pair) - log_density(roots_, old);
  }

  const Autoregression& model_;
  Stream& stream_;
  Watch& watch_;
  Roots roots_, candidate_;
  double log_weight_;
  double candidate_log_weight_ = 0;
};

}  // namespace

VaryingFactory autoregression(const Autoregression& model) {
  return [=](std::size_t order, Stream& stream, Watch& watch) {
    return std::make_unique<ByRoots>(model, order, stream, watch);
  };
}

}  // namespace stochsim
