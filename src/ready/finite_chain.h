// Markov chains on finitely many states.
#pragma once

#include <vector>

#include "parallel/watch.h"

namespace stochsim {

// Of an irreducible, column-major transition matrix, by the state reduction of Grassmann, Taksar
// and Heyman (1985). It never subtracts, so even tiny probabilities keep their digits.
std::vector<double> stationary_law(std::vector<double> matrix, std::size_t states, Watch& watch);

}  // namespace stochsim
