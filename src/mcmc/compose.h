// Kernels from kernels, all on the user's scale.
#pragma once

#include <string_view>

#include "mcmc/kernel.h"

namespace stochsim {

// `scan` is "systematic", "random", "permuted" or "symmetric"; or "one", for a single kernel chosen
// by `weights`, which sum to 1.
KernelFactory combined_kernel(const std::vector<KernelFactory>& parts, std::string_view scan,
                              const std::vector<double>& weights);

// Runs a copy of the kernel on each power of the target, and swaps neighbours' states in
// alternating even and odd rounds. `powers` fall from 1. If `tunes`, they are respaced towards one
// swap rate.
KernelFactory tempering_kernel(const KernelFactory& kernel, const std::vector<double>& powers,
                               bool tunes);

}  // namespace stochsim
