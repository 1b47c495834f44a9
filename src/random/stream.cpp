#include "random/stream.h"

#define STOCHSIM_BODY "random/stream_body.h"
#include "simd/each_target.h"

namespace stochsim {

std::uint64_t split_mix(std::uint64_t& state) {
  state += 0x9e3779b97f4a7c15ULL;
  std::uint64_t z = state;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
  return z ^ (z >> 31);
}

StreamKey::StreamKey(std::uint64_t seed) : hash_(split_mix(seed)) {}

// The rotation keeps a key's children apart from those of the key with seed and item swapped.
StreamKey StreamKey::child(std::uint64_t item) const {
  return StreamKey(((hash_ << 21) | (hash_ >> 43)) ^ split_mix(item));
}

Stream::Stream(StreamKey key) {
  std::uint64_t state = key.hash();
  for (auto& words : generators_.words) {
    for (std::uint64_t& word : words) word = split_mix(state);
  }
}

void Stream::persist(Archive& archive) {
  for (auto& words : generators_.words) {
    for (std::uint64_t& word : words) archive(word);
  }
  for (Reserve* reserve : {&uniforms_, &normals_, &exponentials_}) {
    archive(reserve->used);
    archive.require(reserve->used <= kBatch);
    for (std::size_t i = reserve->used; i < kBatch; ++i) archive(reserve->draws[i]);
  }
}

void Stream::generate_uniforms(double* out, std::size_t n) {
  STOCHSIM_ACTIVE(uniforms)(generators_, out, n);
}

void Stream::generate_normals(double* out, std::size_t n) {
  generate_uniforms(out, n);
  STOCHSIM_ACTIVE(uniforms_to_normals)(out, n);
}

void Stream::generate_exponentials(double* out, std::size_t n) {
  generate_uniforms(out, n);
  STOCHSIM_ACTIVE(uniforms_to_exponentials)(out, n);
}

void Stream::logistics(double* out, std::size_t n) {
  uniforms(out, n);
  STOCHSIM_ACTIVE(uniforms_to_logistics)(out, n);
}

// Gives the same draws as n single calls.
void Stream::fill(Reserve& reserve, Generate generate, double* out, std::size_t n) {
  while (n > 0) {
    std::size_t count = n / kBatch * kBatch;
    if (reserve.used == kBatch && count > 0) {
      (this->*generate)(out, count);
    } else {
      if (reserve.used == kBatch) refill(reserve, generate);
      count = std::min(n, kBatch - reserve.used);
      std::copy_n(&reserve.draws[reserve.used], count, out);
      reserve.used += count;
    }
    out += count;
    n -= count;
  }
}

}  // namespace stochsim
