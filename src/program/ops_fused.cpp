#define STOCHSIM_FORMULAS "program/fused_body.h"
#include "program/each_target.h"

namespace stochsim {

void add_fused_operations(OperationTable& table) { STOCHSIM_ADD_FORMULAS(table); }

}  // namespace stochsim
