// The state-space models that can be filtered and smoothed exactly.
#pragma once

#include <vector>

#include "parallel/watch.h"

namespace stochsim {

// Matrices are column-major. x[t] = intercept + transition x[t - 1] + noise, and y[t] = observation
// x[t] + noise.
struct LinearGaussian {
  std::vector<double> initial_mean, initial_var;
  std::vector<double> intercept, transition, transition_var;
  std::vector<double> observation, observation_var;
};

// A time after another: each one's mean, and covariance matrix.
struct GaussianLaws {
  std::vector<double> means, vars;
};

struct KalmanResult {
  double log_likelihood = 0;
  GaussianLaws filtered, smoothed;
};

// `y` holds a time's observations after another's. NaN marks a missing one.
KalmanResult kalman(const LinearGaussian& model, const std::vector<double>& y, Watch& watch);

// Each vector holds a time's probabilities after another's. If the log-likelihood is -Inf they stop
// short, before the time that is impossible.
struct HiddenMarkovResult {
  double log_likelihood = 0;
  std::vector<double> filtered, smoothed;
};

// `log_densities` has a number for each state, a time after another.
HiddenMarkovResult forward_backward(const std::vector<double>& initial,
                                    const std::vector<double>& transitions,
                                    const std::vector<double>& log_densities, Watch& watch);

}  // namespace stochsim
