// The no-U-turn sampler (Hoffman and Gelman, 2014), choosing among a trajectory's states by their
// multinomial weights (Betancourt, 2017).
#pragma once

#include "mcmc/kernel.h"

namespace stochsim {

struct NutsSettings {
  double target_acceptance = 0.8;
  std::size_t max_depth = 10;
};

KernelFactory nuts_kernel(const NutsSettings& settings);

}  // namespace stochsim
