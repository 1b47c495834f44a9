// A kernel on a target, as a chain.
#pragma once

#include "mcmc/runner.h"

namespace stochsim {

struct Sampler {
  // Empty if the kernel needs no log density. Any further results are stored after the rest. Unless
  // the kernel is `free`, it must be -Inf outside the constraints.
  PointFactory density;
  std::shared_ptr<const Transform> transform;
  KernelFactory kernel;
  // Whether the kernel moves in the free coordinates of all variables. Otherwise it is on the
  // user's scale, and pays for a change of coordinates at each step.
  bool free;
  // A point on the user's scale for each chain.
  std::vector<std::vector<double>> starts;
  bool disperse;
  // What to store: this function of the variables, or else these of them, or else all.
  PointFactory store;
  std::vector<std::size_t> stored;
};

// For a sampler that moves the chain between steps. Positions are in the kernel's coordinates.
class TargetWalker : public Walker {
 public:
  virtual State& state() = 0;
  virtual double log_density(const double* position) = 0;
};

std::unique_ptr<TargetWalker> make_target_walker(const Sampler& sampler, std::size_t chain,
                                                 Stream& stream, Watch& watch);

// The first report also counts the `undefined` log densities met after warm-up.
WalkerFactory kernel_walker(const Sampler& sampler);

}  // namespace stochsim
