#include "smc/quasi.h"

#include <algorithm>
#include <cmath>

#include "estimate/moments.h"
#include "smc/resample.h"

namespace stochsim {

std::uint64_t hilbert_index(std::vector<std::uint64_t>& cell, unsigned bits) {
  const std::uint64_t top = std::uint64_t{1} << (bits - 1);
  // From the coarsest level down, reflect or swap the finer bits into that level's orientation.
  for (std::uint64_t level = top; level > 1; level /= 2) {
    for (std::uint64_t& x : cell) {
      const bool reflects = (x & level) != 0;
      const std::uint64_t change = (reflects ? ~std::uint64_t{0} : x ^ cell[0]) & (level - 1);
      if (!reflects) x ^= change;
      cell[0] ^= change;
    }
  }
  // The interleaved bits are now the Gray code of the index.
  std::uint64_t index = 0;
  for (std::uint64_t level = top; level > 0; level /= 2) {
    for (const std::uint64_t x : cell)
      index = 2 * index + ((index + ((x & level) != 0 ? 1 : 0)) & 1);
  }
  return index;
}

QuasiPoints::QuasiPoints(std::size_t count, std::size_t uniforms)
    : sequence_(make_sequence("sobol", uniforms + 1, count)),
      picks_(count),
      uniforms_(count * uniforms),
      scratch_(count),
      order_(count) {}

void QuasiPoints::generate(StreamKey key) {
  const std::size_t n = picks_.size();
  sequence_->fill(0, 0, n, key, scratch_.data());
  for (std::uint32_t i = 0; i < n; ++i) order_[i] = {scratch_[i], i};
  std::sort(order_.begin(), order_.end());
  for (std::size_t i = 0; i < n; ++i) picks_[i] = order_[i].first;
  for (std::size_t k = 0; k < uniforms_.size() / n; ++k) {
    sequence_->fill(k + 1, 0, n, key, scratch_.data());
    for (std::size_t i = 0; i < n; ++i) uniforms_[k * n + i] = scratch_[order_[i].second];
  }
}

// Any order gives an unbiased filter; one that keeps neighbours together gives a precise one.
void QuasiPoints::resample(Columns<const double> states, std::size_t state_size,
                           const std::vector<double>& weights, std::uint32_t* ancestors) {
  const std::size_t n = picks_.size();
  std::vector<std::uint64_t> cell(std::min<std::size_t>(state_size, 16));
  const auto bits = static_cast<unsigned>(32 / cell.size());
  std::vector<Moments> spreads;
  for (std::size_t j = 0; j < cell.size(); ++j)
    spreads.push_back(Moments::of(states[j], nullptr, n));
  for (std::uint32_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; state_size > 1 && j < cell.size(); ++j) {
      const double z = (states[j][i] - spreads[j].mean) / std::sqrt(spreads[j].variance());
      const double share = std::isfinite(z) ? 0.5 + 0.499 * z / (1 + std::abs(z)) : 0.5;
      cell[j] = static_cast<std::uint64_t>(share * static_cast<double>(std::uint64_t{1} << bits));
    }
    order_[i] = {state_size > 1 ? static_cast<double>(hilbert_index(cell, bits)) : states[0][i], i};
  }
  std::sort(order_.begin(), order_.end());
  for (std::size_t i = 0; i < n; ++i) scratch_[i] = weights[order_[i].second];
  invert_weights(scratch_, picks_, ancestors);
  for (std::size_t i = 0; i < n; ++i) ancestors[i] = order_[ancestors[i]].second;
}

}  // namespace stochsim
