// Random-walk Metropolis, fixed or tuned by the robust adaptive Metropolis algorithm (Vihola, 2012)
// or by the chain's own covariance (Haario, Saksman and Tamminen, 2001).
#pragma once

#include <vector>

#include "mcmc/kernel.h"

namespace stochsim {

struct RandomWalkSettings {
  // A step is `scale` times standard noise. It holds a number for each coordinate, or a lower
  // triangular matrix by rows, or nothing, to be guessed from the target.
  std::vector<double> scale;
  enum class Adapt { kNone, kAcceptance, kCovariance } adapt;
  double target_acceptance;
  // The noise is Student's t with these degrees of freedom, or if they are 0, uniform on (-1, 1).
  double df;
  // Whether each coordinate in turn takes a step, and tunes a scale, of its own.
  bool componentwise;
  bool barker;
  // Whether the log density is an estimate, whose noise could pass for curvature.
  bool noisy;
};

KernelFactory random_walk_kernel(const RandomWalkSettings& settings);

}  // namespace stochsim
