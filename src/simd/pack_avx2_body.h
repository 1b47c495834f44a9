// Four doubles at a time.

inline constexpr std::size_t kWidth = 4;
#include "simd/pack_common_body.h"

STOCHSIM_INLINE Pack load_some(const double* from, std::size_t count, double fill) {
  const Mask mask = first_lanes(count);
  return mask ? Pack(_mm256_maskload_pd(from, reinterpret_cast<__m256i>(mask))) : splat(fill);
}
STOCHSIM_INLINE void store_some(double* to, std::size_t count, Pack x) {
  _mm256_maskstore_pd(to, reinterpret_cast<__m256i>(first_lanes(count)), x);
}
STOCHSIM_INLINE bool all(Mask mask) {
  return _mm256_movemask_pd(reinterpret_cast<__m256d>(mask)) == 0xf;
}
STOCHSIM_INLINE Pack mul_add(Pack a, Pack b, Pack c) { return _mm256_fmadd_pd(a, b, c); }
STOCHSIM_INLINE Pack sqrt(Pack x) { return _mm256_sqrt_pd(x); }
STOCHSIM_INLINE Pack floor(Pack x) { return _mm256_floor_pd(x); }
STOCHSIM_INLINE double total(Pack x) { return (x[0] + x[2]) + (x[1] + x[3]); }
STOCHSIM_INLINE Pack times_power_of_two(Pack x, Pack power) { return scale_by_bits(x, power); }

#include "simd/math_body.h"
