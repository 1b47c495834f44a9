// Mixtures of normal laws for one-dimensional data, and their hidden Markov kin.
#pragma once

#include "jump/varying.h"
#include "ready/components.h"

namespace stochsim {

// Its moves are birth and, if it `splits`, Richardson and Green's split. It records the weights,
// the means and the standard deviations, each with room for `most`, in the order of the means.
VaryingFactory normal_mixture(const ComponentModel& model, std::size_t most, bool splits);

// The rows of the transition matrix are Dirichlet, and the first state is uniform. Its moves are
// birth and split. It records the means, the standard deviations and that matrix.
VaryingFactory normal_hidden_markov(const ComponentModel& model, std::size_t most, bool by_sd);

struct MixtureFit {
  Components components;
  // After each iteration. Empty if every start collapsed a component onto a point.
  std::vector<double> log_likelihoods;
  bool converged = false;
};

// The best of several runs of the EM algorithm.
MixtureFit fit_mixture_by_em(const std::vector<double>& data, std::size_t components,
                             std::size_t most_iterations, Stream& stream, Watch& watch);

}  // namespace stochsim
