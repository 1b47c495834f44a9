// The functions that turn ordinary kernels into particle MCMC (Andrieu, Doucet and Holenstein,
// 2010). A point holds the model's unknown parameters and, for the last two, a path after them.
#pragma once

#include "smc/state_space.h"

namespace stochsim {

struct ParticleProblem {
  StateSpaceModel model;
  FilterSettings settings;
  // Of the unknown parameters. It is empty if there are none.
  PointFactory log_prior;
};

// The log prior plus a filter's log-likelihood, which is NaN if a particle is. If the filter keeps
// its history, one of its paths follows.
PointFactory estimated_posterior(const ParticleProblem& problem);

// The joint log density of parameters, path and data. Here the model's functions share only the
// parameters: a row is a time, and holds the time and the observation too.
PointFactory path_density(const ParticleProblem& problem);

// A new path from the filter that is conditional on the old one.
PointFactory path_update(const ParticleProblem& problem, bool backward);

}  // namespace stochsim
