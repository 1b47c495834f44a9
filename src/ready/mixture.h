// Mixtures of normal laws for one-dimensional data.
#pragma once

#include <vector>

#include "mcmc/runner.h"

namespace stochsim {

struct Component {
  double weight, mean, precision;
};

// Richardson and Green's (1997) hierarchy: weights ~ Dirichlet(concentration), means ~
// N(centre, spread^2), precisions ~ Gamma(shape, rate), and rate ~ Gamma(rate_shape, rate_rate).
struct MixturePrior {
  double concentration, centre, spread, shape, rate_shape, rate_rate;
};

// Gibbs sampling with allocations. It stores the weights, means and standard deviations, in the
// order of the means.
WalkerFactory mixture_walker(const std::vector<double>& data, std::size_t components,
                             const MixturePrior& prior);

struct MixtureFit {
  std::vector<Component> components;
  // After each iteration. Empty if every start collapsed a component onto a point.
  std::vector<double> log_likelihoods;
  bool converged = false;
};

// The best of several runs of the EM algorithm.
MixtureFit fit_mixture_by_em(const std::vector<double>& data, std::size_t components,
                             std::size_t most_iterations, Stream& stream, Watch& watch);

}  // namespace stochsim
