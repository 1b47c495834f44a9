// The one loop under every particle method.
#pragma once

#include <vector>

#include "parallel/team.h"
#include "smc/feynman_kac.h"

namespace stochsim {

struct FilterSettings {
  std::size_t particles = 0;
  std::size_t times = 0;
  std::size_t state_size = 1;
  // Resample when the effective sample size is below this share of the particles; 1 is always.
  double threshold = 0.5;
  // Particles go through the model this many at a time, and each such block has its own stream.
  std::size_t block_size = 256;
};

// Each member has a row for each time. If every weight is zero at some time, its increment is
// -Inf and everything else from there on is NA.
struct FilterResult {
  // They sum to the log-likelihood.
  std::vector<double> increments;
  std::vector<double> effective_sizes;
  // Whether the particles were resampled on the way to this time.
  std::vector<double> resampled;
  // Times by elements of the state.
  std::vector<double> means, sds;
};

// Runs independent filters, and shares out among the threads either the filters or, if there are
// too few, the particles. Progress is in time steps.
std::vector<FilterResult> run_filters(const ModelFactory& model, const FilterSettings& settings,
                                      const std::vector<StreamKey>& keys, Team& team);

}  // namespace stochsim
