// Numbers that the whole core shares, R's missing value among them.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

namespace stochsim {

inline constexpr double kInf = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
inline constexpr double kSmallestNormal = std::numeric_limits<double>::min();
inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kLog2 = 0.69314718055994530942;
inline constexpr double kLogPi = 1.14472988584940017414;
inline constexpr double kLogSqrt2Pi = 0.91893853320467274178;
inline constexpr double kSqrtHalf = 0.70710678118654752440;

// R's NA is a NaN whose low word is 1954. Logical and integer NA are held the same way.
inline constexpr std::uint32_t kMissingPayload = 1954;

inline double missing() {
  const std::uint64_t bits = 0x7ff8000000000000ULL | kMissingPayload;
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

inline bool is_missing(double x) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  return std::isnan(x) && static_cast<std::uint32_t>(bits) == kMissingPayload;
}

}  // namespace stochsim
