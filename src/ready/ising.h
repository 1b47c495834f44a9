// The Ising field: zeros and ones on a grid with free edges, whose log probability is -theta times
// the number of disagreeing neighbours, plus the sum of the field over the ones.
#pragma once

#include <vector>

#include "mcmc/runner.h"

namespace stochsim {

struct IsingModel {
  std::size_t rows, columns;
  double theta;
  // A number for each pixel, by columns.
  std::vector<double> field;
};

// An iteration updates as many pixels as there are: by Gibbs in chequerboard order, or by
// Metropolis at random places. It stores the disagreements and the ones, and reports the `mean` and
// `last` images. With no `start`, chains begin at random.
WalkerFactory ising_walker(const IsingModel& model, bool metropolis,
                           const std::vector<double>& start);

}  // namespace stochsim
