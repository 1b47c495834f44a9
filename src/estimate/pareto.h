// The generalised Pareto law as a model of a sample's upper tail. Its shape k says how many moments
// are finite: 1 / k.
#pragma once

#include <cstddef>
#include <vector>

#include "estimate/moments.h"
#include "simd/constants.h"

namespace stochsim {

// How many of n values make the tail (Vehtari, Simpson, Gelman, Yao and Gabry, 2024).
std::size_t tail_length(double n);

// Keeps the largest values that it is offered, in constant memory.
class UpperTail {
 public:
  explicit UpperTail(std::size_t length) : length_(length) {}

  // A value at or below this would be dropped.
  double threshold() const { return threshold_; }
  void offer(double x);
  void merge(const UpperTail& other);

  double largest() const;
  // NA if too few values stand out from the rest.
  double shape();
  void persist(Archive& archive) { archive(values_, threshold_); }

 private:
  void prune();

  std::size_t length_;
  std::vector<double> values_;
  double threshold_ = -kInf;
};

// The larger shape of a sample's two tails, where `lower` holds the negated values. Under an
// infinite variance the most extreme value is a fair part of the sum of squares. A tail where it is
// not merely holds a few stragglers, and does not count as heavy.
double heavier_shape(UpperTail& upper, UpperTail& lower, const Moments& sample);

// Replaces the largest log weights by the fitted law's quantiles, and returns its shape. If that is
// NA, nothing is changed.
double smooth_log_weights(double* logs, std::size_t n);

}  // namespace stochsim
