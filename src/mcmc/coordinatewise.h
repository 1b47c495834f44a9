// Kernels that draw each coordinate in turn, from nearly its conditional law.
#pragma once

#include "mcmc/kernel.h"

namespace stochsim {

// Neal's (2003) slice sampler, by stepping out and shrinking. A `width` of 0 is tuned.
KernelFactory slice_kernel(double width);

// Adaptive rejection Metropolis (Gilks, Best and Tan, 1995).
KernelFactory arms_kernel();

}  // namespace stochsim
