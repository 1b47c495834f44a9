#include "simd/isa.h"

namespace stochsim {
namespace {

Isa& chosen() {
  static Isa isa = supported_isas().back();
  return isa;
}

}  // namespace

std::vector<Isa> supported_isas() {
  std::vector<Isa> isas{Isa::kPortable};
#ifdef STOCHSIM_X86
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    isas.push_back(Isa::kAvx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
      isas.push_back(Isa::kAvx512);
    }
  }
#endif
  return isas;
}

Isa active_isa() { return chosen(); }

void use_isa(Isa isa) { chosen() = isa; }

std::string_view isa_name(Isa isa) {
  switch (isa) {
    case Isa::kAvx512:
      return "avx512";
    case Isa::kAvx2:
      return "avx2";
    default:
      return "portable";
  }
}

std::optional<Isa> find_supported_isa(std::string_view name) {
  for (const Isa isa : supported_isas()) {
    if (isa_name(isa) == name) return isa;
  }
  return std::nullopt;
}

}  // namespace stochsim
