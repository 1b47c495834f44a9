// Reversible jump between the user's own targets.
#pragma once

#include "mcmc/kernel_walker.h"

namespace stochsim {

struct Candidate {
  // Its density is empty for a model with no parameters. Its kernel is on the user's scale.
  Sampler sampler;
  // The log prior probability, plus the log density if there are no parameters.
  double log_weight;
  // Where its variables go among those stored.
  std::vector<std::size_t> columns;
};

// One direction of a jump. `map` takes a point and what `draw` gives, and returns the new point and
// the numbers that the opposite move would have had to draw. Empty functions stand for no numbers.
struct Leg {
  std::size_t from, to;
  PointFactory draw, log_density, map, log_jacobian;
};

// Legs 2k and 2k + 1 are opposites. It stores the model's number from 1, and then `width`
// variables. Each model's kernels report, and then each jump.
WalkerFactory jump_walker(const std::vector<Candidate>& models, const std::vector<Leg>& legs,
                          std::size_t width);

}  // namespace stochsim
