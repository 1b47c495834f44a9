#define STOCHSIM_FORMULAS "program/arithmetic_body.h"
#include "program/each_target.h"

namespace stochsim {

void add_arithmetic_operations(OperationTable& table) { STOCHSIM_ADD_FORMULAS(table); }

}  // namespace stochsim
