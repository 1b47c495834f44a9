#include "estimate/pareto.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace stochsim {
namespace {

struct Pareto {
  double shape, scale;
};

// Zhang and Stephens's (2009) posterior mean over a grid, for sorted positive excesses. The shape
// is then drawn towards 0.5 by the weight of ten observations, as Pareto smoothing does.
Pareto fit_pareto(const std::vector<double>& x) {
  const auto n = static_cast<double>(x.size());
  const auto shape_at = [&](double theta) {
    double sum = 0;
    for (const double value : x) sum += std::log1p(-theta * value);
    return sum / n;
  };
  const std::size_t points = 30 + static_cast<std::size_t>(std::sqrt(n));
  const double quartile = x[(x.size() + 2) / 4 - 1];
  std::vector<double> thetas(points);
  std::vector<double> logs(points);
  for (std::size_t j = 0; j < points; ++j) {
    thetas[j] = 1 / x.back() + (1 - std::sqrt(points / (j + 0.5))) / (3 * quartile);
    const double shape = shape_at(thetas[j]);
    logs[j] = shape == 0 ? -kInf : n * (std::log(-thetas[j] / shape) - shape - 1);
  }
  const double largest = *std::max_element(logs.begin(), logs.end());
  double theta = 0;
  double total = 0;
  for (std::size_t j = 0; j < points; ++j) {
    theta += thetas[j] * std::exp(logs[j] - largest);
    total += std::exp(logs[j] - largest);
  }
  theta /= total;
  const double shape = shape_at(theta);
  // The fit overflows only where the excesses span hundreds of orders of magnitude.
  return {std::isnan(shape) ? kInf : (shape * n + 5) / (n + 10), -shape / theta};
}

// Values that differ only by rounding have no tail, and nor do a few values that repeat.
bool has_tail(const std::vector<double>& excesses, double threshold) {
  std::size_t distinct = 0;
  for (std::size_t i = 1; i < excesses.size(); ++i) {
    distinct += excesses[i] - excesses[i - 1] > 1e-12 * std::abs(threshold) ? 1 : 0;
  }
  return distinct >= 15 && 2 * distinct > excesses.size() &&
         excesses.back() > 1e-8 * std::abs(threshold);
}

}  // namespace

std::size_t tail_length(double n) {
  return static_cast<std::size_t>(std::ceil(std::min(0.2 * n, 3 * std::sqrt(n))));
}

void UpperTail::offer(double x) {
  if (!(x > threshold_)) return;
  values_.push_back(x);
  if (values_.size() > 2 * length_ + 16) prune();
}

void UpperTail::merge(const UpperTail& other) {
  for (const double x : other.values_) offer(x);
}

// One more than the tail is kept, for the tail to be measured from.
void UpperTail::prune() {
  if (values_.size() <= length_) return;
  const auto last = values_.begin() + static_cast<std::ptrdiff_t>(length_);
  std::nth_element(values_.begin(), last, values_.end(), std::greater<>());
  threshold_ = *last;
  values_.resize(length_ + 1);
}

double UpperTail::largest() const {
  return values_.empty() ? -kInf : *std::max_element(values_.begin(), values_.end());
}

double UpperTail::shape() {
  prune();
  std::sort(values_.begin(), values_.end());
  std::vector<double> excesses;
  for (const double x : values_) {
    if (x > values_[0]) excesses.push_back(x - values_[0]);
  }
  return !excesses.empty() && has_tail(excesses, values_[0]) ? fit_pareto(excesses).shape
                                                             : missing();
}

double heavier_shape(UpperTail& upper, UpperTail& lower, const Moments& sample) {
  const auto counted = [&sample](UpperTail& tail, double mean) {
    const double reach = tail.largest() - mean;
    const double shape = tail.shape();
    return shape > 0.5 && reach * reach < 1e-3 * sample.squares ? missing() : shape;
  };
  return std::fmax(counted(upper, sample.mean), counted(lower, -sample.mean));
}

double smooth_log_weights(double* logs, std::size_t n) {
  const std::size_t length = tail_length(static_cast<double>(n));
  if (length >= n) return missing();
  std::vector<std::size_t> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::partial_sort(order.begin(), order.begin() + static_cast<std::ptrdiff_t>(length + 1),
                    order.end(),
                    [logs](std::size_t a, std::size_t b) { return logs[a] > logs[b]; });
  const double top = logs[order[0]];
  const double threshold = std::exp(logs[order[length]] - top);
  std::vector<double> excesses;
  for (std::size_t i = length; i-- > 0;) {
    const double excess = std::exp(logs[order[i]] - top) - threshold;
    if (excess > 0) excesses.push_back(excess);
  }
  if (!has_tail(excesses, threshold)) return missing();
  const Pareto law = fit_pareto(excesses);
  for (std::size_t i = 0; law.shape < kInf && i < excesses.size(); ++i) {
    const double beyond = (i + 0.5) / static_cast<double>(excesses.size());
    const double quantile = law.scale * std::expm1(-law.shape * std::log(beyond)) / law.shape;
    logs[order[i]] = top + std::min(0.0, std::log(threshold + quantile));
  }
  return law.shape;
}

}  // namespace stochsim
