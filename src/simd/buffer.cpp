#include "simd/buffer.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace stochsim {

void prefer_huge_pages([[maybe_unused]] double* data, [[maybe_unused]] std::size_t size) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21;
  void* start = data;
  std::size_t bytes = size * sizeof(double);
  if (bytes >= 2 * kHugePage && std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
    madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
#endif
}

}  // namespace stochsim
