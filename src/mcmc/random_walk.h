// Random-walk Metropolis with normal steps, fixed or tuned during warm-up by the robust adaptive
// Metropolis algorithm (Vihola, 2012).
#pragma once

#include <vector>

#include "mcmc/kernel.h"

namespace stochsim {

struct RandomWalkSettings {
  // A step is `scale` times standard normals. It holds a number for each coordinate, or a lower
  // triangular matrix by rows, or nothing, to be guessed from the target.
  std::vector<double> scale;
  bool adapt = true;
  double target_acceptance = 0.234;
};

KernelFactory random_walk_kernel(const RandomWalkSettings& settings);

}  // namespace stochsim
