// Eight doubles at a time. The zero-masked intrinsics stand in for the plain ones, whose
// undefined source operand trips GCC 12's -Wuninitialized.

inline constexpr std::size_t kWidth = 8;
#include "simd/pack_common_body.h"

inline constexpr __mmask8 kEveryLane = 0xff;

STOCHSIM_INLINE Pack load_some(const double* from, std::size_t count, double fill) {
  return _mm512_mask_loadu_pd(splat(fill), static_cast<__mmask8>((1U << count) - 1), from);
}
STOCHSIM_INLINE void store_some(double* to, std::size_t count, Pack x) {
  _mm512_mask_storeu_pd(to, static_cast<__mmask8>((1U << count) - 1), x);
}
STOCHSIM_INLINE bool all(Mask mask) {
  return _mm512_movepi64_mask(reinterpret_cast<__m512i>(mask)) == kEveryLane;
}
STOCHSIM_INLINE Pack mul_add(Pack a, Pack b, Pack c) { return _mm512_fmadd_pd(a, b, c); }
STOCHSIM_INLINE Pack sqrt(Pack x) { return _mm512_maskz_sqrt_pd(kEveryLane, x); }
STOCHSIM_INLINE Pack floor(Pack x) { return _mm512_floor_pd(x); }
STOCHSIM_INLINE double total(Pack x) {
  return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]));
}
STOCHSIM_INLINE Pack times_power_of_two(Pack x, Pack power) {
  return _mm512_maskz_scalef_pd(kEveryLane, x, power);
}

#include "simd/math_body.h"
