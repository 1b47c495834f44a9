#include "estimate/weights.h"

#include <algorithm>
#include <cmath>

#include "simd/arrays.h"
#include "simd/constants.h"

namespace stochsim {

Weights::Weights(std::size_t size, std::size_t block_size)
    : size_(size),
      block_size_(block_size),
      logs_(size),
      running_(size),
      blocks_((size + block_size - 1) / block_size) {}

std::size_t Weights::count(std::size_t block) const {
  return std::min(block_size_, size_ - first(block));
}

double Weights::finish(std::size_t block, double* relative) {
  const std::size_t n = count(block);
  const double largest = arrays().max(logs(block), n);
  if (!(largest < kInf)) return largest;
  arrays().exp_shifted(logs(block), largest == -kInf ? 0 : largest, relative, n);
  double* running = &running_[first(block)];
  double sum = 0;
  std::size_t i = 0;
  // Four at a time, so that fewer additions wait for one another. A zero weight still adds nothing.
  for (; i + 4 <= n; i += 4) {
    const double two = relative[i] + relative[i + 1];
    const double three = two + relative[i + 2];
    const double four = three + relative[i + 3];
    running[i] = sum + relative[i];
    running[i + 1] = sum + two;
    running[i + 2] = sum + three;
    running[i + 3] = sum += four;
  }
  for (; i < n; ++i) running[i] = sum += relative[i];
  blocks_[block] = {largest, sum, arrays().dot(relative, relative, n), 0, 0};
  return largest;
}

void Weights::combine() {
  double largest = -kInf;
  for (const Block& block : blocks_) largest = std::max(largest, block.largest);
  log_mean_ = largest;
  if (largest == -kInf) return;
  double sum = 0;
  double squares = 0;
  for (Block& block : blocks_) {
    block.scale = std::exp(block.largest - largest);
    sum += block.scale * block.sum;
    squares += block.scale * block.scale * block.squares;
  }
  double before = 0;
  for (Block& block : blocks_) {
    block.scale /= sum;
    block.before = before;
    before += block.scale * block.sum;
  }
  log_mean_ += std::log(sum / static_cast<double>(size_));
  effective_size_ = sum * sum / squares;
}

}  // namespace stochsim
