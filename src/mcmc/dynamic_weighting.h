// Dynamic weighting (Wong and Liang, 1997; Liu, Liang and Wong, 2001).
#pragma once

#include "mcmc/runner.h"

namespace stochsim {

struct DynamicWeighting {
  // `log_proposal` takes as much as it needs of the new point, the old, and the old again.
  PointFactory log_density, draw, log_proposal;
  enum class Move { kR, kQ, kW } move;
  // What a Q move multiplies the weight by when it stays.
  double growth;
  // Each chain's first point, and then its log weight.
  std::vector<std::vector<double>> starts;
};

// It stores the point, its log density and its log weight.
WalkerFactory dynamic_weighting_walker(const DynamicWeighting& problem);

}  // namespace stochsim
