// Log weights and what follows from them. They are held in blocks, each scaled by its own largest
// weight, so that threads can finish different blocks at once and the totals, added in block
// order, do not depend on who did which.
#pragma once

#include <cstddef>
#include <vector>

#include "simd/buffer.h"

namespace stochsim {

class Weights {
 public:
  Weights(std::size_t size, std::size_t block_size);

  std::size_t size() const { return size_; }
  std::size_t block_size() const { return block_size_; }
  std::size_t blocks() const { return blocks_.size(); }
  std::size_t first(std::size_t block) const { return block * block_size_; }
  std::size_t count(std::size_t block) const;

  // Write a block's log weights here, then call finish(block); when all are done, combine().
  double* logs(std::size_t block) const { return &logs_[first(block)]; }
  // Returns the block's largest log weight. Unless that is NaN or +Inf, `relative` receives the
  // weights over the largest.
  double finish(std::size_t block, double* relative);
  double relative_total(std::size_t block) const { return blocks_[block].sum; }
  void combine();

  // The log of the mean weight. If it is -Inf, nothing below is defined.
  double log_mean() const { return log_mean_; }
  double effective_size() const { return effective_size_; }
  // What turns a block's relative weights into weights that sum to 1.
  double scale(std::size_t block) const { return blocks_[block].scale; }
  // The normalised weight of all earlier blocks.
  double before(std::size_t block) const { return blocks_[block].before; }
  // The running sums of a block's relative weights.
  const double* running(std::size_t block) const { return &running_[first(block)]; }

 private:
  struct alignas(64) Block {
    double largest, sum, squares, scale, before;
  };

  std::size_t size_;
  std::size_t block_size_;
  Buffer logs_;
  Buffer running_;
  std::vector<Block> blocks_;
  double log_mean_ = 0;
  double effective_size_ = 0;
};

}  // namespace stochsim
