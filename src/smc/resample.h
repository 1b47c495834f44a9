#pragma once

#include <cstdint>

#include "estimate/weights.h"

namespace stochsim {

// Systematic resampling: new particle j descends from the one whose share of the total weight
// covers (j + u) / n. This finds the ancestors of one block, so blocks can be done in any order.
void resample_systematic(const Weights& weights, double u, std::size_t block,
                         std::uint32_t* ancestors);

}  // namespace stochsim
