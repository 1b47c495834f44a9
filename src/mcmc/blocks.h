// Kernels for some of a chain's variables. Their target and state are on the user's scale, where
// every kernel that can be combined with others works.
#pragma once

#include "mcmc/kernel.h"

namespace stochsim {

struct VariableBlock {
  std::vector<std::size_t> positions;
  // Their constraints.
  std::shared_ptr<const Transform> transform;
};

// Runs a kernel in the block's free coordinates, with the other variables held.
KernelFactory in_free_coordinates(const VariableBlock& block, const KernelFactory& kernel);

// `conditional` draws the block, given all variables. No log density is needed.
KernelFactory gibbs_kernel(const VariableBlock& block, const PointFactory& conditional);

struct Proposal {
  // An independent proposal takes nothing, and its density takes the block. Any other takes all
  // variables, and its density takes the block after, the block before, and all variables before.
  // A symmetric one needs no density.
  PointFactory draw, log_density;
  bool barker;
};

KernelFactory hastings_kernel(const VariableBlock& block, const Proposal& proposal);

}  // namespace stochsim
