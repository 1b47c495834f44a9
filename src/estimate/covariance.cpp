#include "estimate/covariance.h"

#include <algorithm>

#include "simd/arrays.h"
#include "simd/constants.h"

namespace stochsim {

Covariance Covariance::of(Columns<double> columns, std::size_t size, std::size_t count) {
  Covariance result(size);
  result.count = static_cast<double>(count);
  for (std::size_t i = 0; i < size; ++i) {
    // The second pass corrects the first one's rounding, so constant data have no variance at all.
    for (int pass = 0; pass < 2; ++pass) {
      const double mean = arrays().sum(columns[i], count) / result.count;
      arrays().add_constant(-mean, columns[i], count);
      result.means[i] += mean;
    }
    for (std::size_t j = 0; j <= i; ++j) {
      result.product(i, j) = result.product(j, i) = arrays().dot(columns[i], columns[j], count);
    }
  }
  return result;
}

void Covariance::add(const double* row) {
  ++count;
  for (std::size_t i = 0; i < size(); ++i) {
    const double gap = (row[i] - means[i]) * (1 - 1 / count);
    for (std::size_t j = 0; j < size(); ++j) product(i, j) += gap * (row[j] - means[j]);
  }
  for (std::size_t i = 0; i < size(); ++i) means[i] += (row[i] - means[i]) / count;
}

void Covariance::merge(const Covariance& other) {
  if (other.count == 0) return;
  const double share = other.count / (count + other.count);
  for (std::size_t i = 0; i < size(); ++i) {
    for (std::size_t j = 0; j < size(); ++j) {
      const double gaps = (other.means[i] - means[i]) * (other.means[j] - means[j]);
      product(i, j) += other.products[i * size() + j] + (count == 0 ? 0 : gaps * count * share);
    }
  }
  for (std::size_t i = 0; i < size(); ++i) means[i] += (other.means[i] - means[i]) * share;
  count += other.count;
}

// Each control in turn is regressed out of all that comes before it.
MeanEstimate estimate_means(Covariance sample, const std::vector<double>& known,
                            const std::vector<double>& floors) {
  const std::size_t wanted = sample.size() - known.size();
  for (std::size_t c = 0; c < known.size(); ++c) sample.means[wanted + c] -= known[c];
  std::vector<double> least(known.size());
  for (std::size_t c = 0; c < known.size(); ++c) {
    least[c] = std::max(floors[c] * sample.count, 1e-12 * sample.product(wanted + c, wanted + c));
  }
  double leverage = 1 / sample.count;
  double df = sample.count - 1;
  for (std::size_t c = sample.size(); c-- > wanted && df > 1;) {
    const double squares = sample.product(c, c);
    if (!(squares > least[c - wanted])) continue;
    for (std::size_t i = 0; i < c; ++i) {
      const double slope = sample.product(i, c) / squares;
      sample.means[i] -= slope * sample.means[c];
      for (std::size_t j = 0; j < c; ++j) sample.product(i, j) -= slope * sample.product(c, j);
    }
    leverage += sample.means[c] * sample.means[c] / squares;
    --df;
  }
  MeanEstimate result{{sample.means.data(), sample.means.data() + wanted}, {}, df};
  for (std::size_t i = 0; i < wanted; ++i) {
    sample.product(i, i) = std::max(0.0, sample.product(i, i));
    for (std::size_t j = 0; j < wanted; ++j) {
      result.covariance.push_back(df > 0 ? sample.product(i, j) / df * leverage : missing());
    }
  }
  return result;
}

}  // namespace stochsim
