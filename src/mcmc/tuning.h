// Warm-up for gradient kernels: the step size, and the scale of each coordinate.
#pragma once

#include <cstddef>
#include <vector>

#include "estimate/covariance.h"
#include "estimate/moments.h"
#include "mcmc/kernel.h"

namespace stochsim {

// Dual averaging, with the constants of Hoffman and Gelman (2014).
class StepSizeTuner {
 public:
  explicit StepSizeTuner(double target_acceptance) : target_acceptance_(target_acceptance) {}
  void restart(double step_size);
  // Returns the step size to try next.
  double update(double acceptance);
  double settled() const;
  void persist(Archive& archive) { archive(centre_, shortfall_, log_average_, updates_); }

 private:
  double target_acceptance_;
  double centre_ = 0;
  double shortfall_ = 0;
  double log_average_ = 0;
  double updates_ = 0;
};

// Estimates a variance for each coordinate over windows that double in length.
//
// The estimate is sqrt(var(position) / var(gradient)), which minimises the Fisher divergence from
// a standard normal. It is exact for an independent normal target after
// two draws, so windows can start short, and it needs no shrinkage towards an arbitrary scale.
class VarianceTuner {
 public:
  // A dense metric is the draws' covariance, shrunk a little towards those variances.
  void start(std::size_t dimension, std::size_t warmup, bool dense);
  // Returns whether a window ended and `factor`, the root of the estimate, changed.
  bool update(const State& state, std::size_t done, std::vector<double>& factor);

  void persist(Archive& archive) {
    archive(positions_, gradients_, variances_, covariance_, first_, last_, window_, window_end_);
  }

 private:
  std::vector<double> root_of_estimate();

  std::vector<Moments> positions_, gradients_;
  std::vector<double> variances_;
  // Empty unless the metric is dense.
  Covariance covariance_;
  // The windows cover the iterations after `first_`, up to `last_`.
  std::size_t first_ = 0;
  std::size_t last_ = 0;
  std::size_t window_ = 0;
  std::size_t window_end_ = 0;
};

}  // namespace stochsim
