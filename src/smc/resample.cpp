#include "smc/resample.h"

#include <algorithm>

namespace stochsim {

// A merge of the two sorted sequences would mispredict a branch at every particle. Instead each
// particle marks the place of its first descendant, a later mark replacing that of a particle with
// none, and a running maximum fills the gaps.
void resample_systematic(const Weights& weights, double u, std::size_t block,
                         std::uint32_t* ancestors) {
  const auto n = static_cast<double>(weights.size());
  const auto first = static_cast<std::ptrdiff_t>(weights.first(block));
  const auto count = static_cast<std::ptrdiff_t>(weights.count(block));
  // How many new particles descend from the old ones up to a running sum, less `first`.
  const auto counter = [&](std::size_t source) {
    const double offset = weights.before(source) * n + (1 - u);
    const double slope = weights.scale(source) * n;
    return [=](double running) {
      return static_cast<std::ptrdiff_t>(offset + slope * running) - first;
    };
  };

  std::size_t source = 0;
  for (std::size_t end = weights.blocks(); end - source > 1;) {
    const std::size_t middle = (source + end) / 2;
    (counter(middle)(0) <= 0 ? source : end) = middle;
  }
  const double* running = weights.running(source);
  const auto passed = [count_to = counter(source)](double sum) { return count_to(sum) <= 0; };
  auto i = static_cast<std::size_t>(
      std::partition_point(running, running + weights.count(source) - 1, passed) - running);

  std::fill_n(ancestors, count, 0);
  std::ptrdiff_t place = 0;
  for (; source < weights.blocks() && place < count; ++source, i = 0) {
    const auto count_to = counter(source);
    const std::size_t base = weights.first(source);
    running = weights.running(source);
    for (const std::size_t end = weights.count(source); i < end && place < count; ++i) {
      ancestors[place] = static_cast<std::uint32_t>(base + i);
      place = std::max<std::ptrdiff_t>(0, count_to(running[i]));
    }
  }
  std::uint32_t latest = 0;
  for (std::ptrdiff_t j = 0; j < count; ++j) ancestors[j] = latest = std::max(latest, ancestors[j]);
}

}  // namespace stochsim
