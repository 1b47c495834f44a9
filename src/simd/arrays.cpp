#include "simd/arrays.h"

#define STOCHSIM_BODY "simd/arrays_body.h"
#include "simd/each_target.h"

namespace stochsim {

const ArrayRoutines& arrays() { return STOCHSIM_ACTIVE(kArrayRoutines); }

}  // namespace stochsim
