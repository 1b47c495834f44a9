#define STOCHSIM_FORMULAS "program/densities_body.h"
#include "program/each_target.h"

namespace stochsim {

void add_density_operations(OperationTable& table) { STOCHSIM_ADD_FORMULAS(table); }

}  // namespace stochsim
