// Writes the leading 32 bits of uniforms to standard output, for a battery of tests. The argument
// is the number of streams to interleave, which are those of one seed's first work items.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "random/stream.h"

int main(int argc, char** argv) {
  const std::size_t count = argc > 1 ? std::strtoul(argv[1], nullptr, 10) : 1;
  if (count == 0) return 2;
  std::vector<stochsim::Stream> streams;
  for (std::size_t item = 0; item < count; ++item) {
    streams.emplace_back(stochsim::StreamKey(1).child(item));
  }
  std::vector<std::uint32_t> words(count * (65536 / count + 1));
  do {
    for (std::size_t i = 0; i < words.size(); i += count) {
      for (std::size_t s = 0; s < count; ++s) {
        words[i + s] = static_cast<std::uint32_t>(streams[s].uniform() * 0x1p32);
      }
    }
  } while (std::fwrite(words.data(), sizeof words[0], words.size(), stdout) == words.size());
  return 0;
}
