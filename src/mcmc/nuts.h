// The no-U-turn sampler (Hoffman and Gelman, 2014), choosing among a trajectory's states by their
// multinomial weights (Betancourt, 2017).
#pragma once

#include "mcmc/gradient_kernel.h"

namespace stochsim {

KernelFactory nuts_kernel(const GradientSettings& settings, std::size_t max_depth);

}  // namespace stochsim
