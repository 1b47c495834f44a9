#include "ready/components.h"

#include <algorithm>
#include <cmath>

#include "random/special.h"
#include "random/variates.h"
#include "simd/constants.h"

namespace stochsim {

double draw_gamma(Stream& stream, double shape, double rate) {
  return std::max(variates::draw(&variates::Samplers::gamma, stream, shape, 1.0), 1e-100) / rate;
}

double log_product(const double* x, std::size_t n) {
  double total = 0;
  double product = 1;
  for (std::size_t i = 0; i < n; ++i) {
    product *= x[i];
    if (product > 1e-100 && product < 1e100) continue;
    total += std::log(product);
    product = 1;
  }
  return total + std::log(product);
}

double MixturePrior::draw_rate(const Components& components, Stream& stream) const {
  double precisions = 0;
  for (const Component& c : components) precisions += c.precision;
  return draw_gamma(stream, rate_shape + shape * static_cast<double>(components.size()),
                    rate_rate + precisions);
}

void MixturePrior::update(Component& c, const Moments& group, double rate, Stream& stream) const {
  const double pull = 1 / (spread * spread);
  const double precision = pull + group.weight * c.precision;
  c.mean = group.mean + (centre - group.mean) * pull / precision +
           stream.normal() / std::sqrt(precision);
  const double squares = group.squares + group.weight * std::pow(group.mean - c.mean, 2);
  // Tied data can draw a component onto a point, and its precision towards overflow.
  c.precision =
      std::min(draw_gamma(stream, shape + group.weight / 2, rate + squares / 2), 1e100 * pull);
}

double MixturePrior::log_density(const Component& c, double rate) const {
  const double z = (c.mean - centre) / spread;
  return shape * std::log(rate * c.precision) - std::log(c.precision * spread) -
         rate * c.precision - special::log_gamma(shape) - z * z / 2 - kLogSqrt2Pi;
}

void Shares::compute(const Components& components) {
  const std::size_t n = size_;
  watch_->spend(static_cast<std::int64_t>(8 * n * components.size()));
  shares_.resize(n * components.size());
  largest_.assign(n, -kInf);
  totals_.assign(n, 0);
  for (std::size_t j = 0; j < components.size(); ++j) {
    const Component c = components[j];
    const double constant = std::log(c.weight * std::sqrt(c.precision)) - kLogSqrt2Pi;
    arrays().quadratic(data_, c.mean, -0.5 * c.precision, constant, of(j), largest_.data(), n);
  }
  for (std::size_t j = 0; j < components.size(); ++j) {
    arrays().add_scaled(-1, largest_.data(), of(j), n);
  }
  arrays().exp_shifted(shares_.data(), 0, shares_.data(), shares_.size());
  for (std::size_t j = 0; j < components.size(); ++j) arrays().add(of(j), totals_.data(), n);
}

Components starting_components(std::vector<double> data, std::size_t count, bool sliced,
                               Stream& stream) {
  std::sort(data.begin(), data.end());
  const auto k = static_cast<double>(count);
  const double variance = Moments::of(data.data(), nullptr, data.size()).variance();
  Components components;
  for (std::size_t j = 0; j < count; ++j) {
    const std::size_t place = stream.below(data.size());
    components.push_back(
        {1 / k, data[sliced ? (j * data.size() + place) / count : place], k * k / variance});
  }
  return components;
}

void sort_by_mean(Components& components) {
  std::sort(components.begin(), components.end(),
            [](const Component& a, const Component& b) { return a.mean < b.mean; });
}

}  // namespace stochsim
