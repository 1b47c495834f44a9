// Population Monte Carlo (Cappe, Guillin, Marin and Robert, 2004), with Rao-Blackwellised weights
// and the proposals' shares adapted as by Douc, Guillin, Marin and Robert (2007).
#pragma once

#include "smc/filter.h"

namespace stochsim {

// `draw` takes as much as it needs of a parent, and `log_density` of the point, its parent and its
// parent again.
struct PopulationProposal {
  RowFactory draw, log_density;
};

struct PopulationProblem {
  RowFactory log_target;
  std::vector<PopulationProposal> proposals;
  std::size_t particles, iterations;
  // A weight's denominator is the mean density from this many parents, its own among them.
  std::size_t pool;
  // The first parents, as the snapshot of a filter whose state has a last element to spare.
  const double* start;
};

struct PopulationResult {
  // For each iteration. They stop short if every weight of one is zero.
  std::vector<double> log_evidences, effective_sizes;
  // The share that each proposal had, an iteration after another.
  std::vector<double> shares;
  // Whether some parent could not have proposed a point that the target allows.
  bool has_gaps = false;
};

// `draws` receives the last `kept` iterations' points and then their log weights.
PopulationResult sample_population(const PopulationProblem& problem, StreamKey key, Team& team,
                                   std::size_t kept, Columns<double> draws);

}  // namespace stochsim
