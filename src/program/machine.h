// Runs a program for one point at a time, and sweeps it backwards for the gradient.
#pragma once

#include <vector>

#include "parallel/watch.h"
#include "program/plan.h"

namespace stochsim {

class Machine {
 public:
  // The plan, stream and watch must outlive the machine.
  Machine(const Plan& plan, Stream& stream, Watch& watch);
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;

  // `point` holds the inputs one after another. The result is valid until the next call.
  const double* evaluate(const double* point);
  // Returns the first number of the result, and writes its gradient.
  double differentiate(const double* point, double* gradient);

 private:
  struct BoundBlock {
    std::vector<Step> steps;
    // The steps that have a reverse routine, last first.
    std::vector<Step*> reversed;
    Exit::Kind exit;
    std::size_t target;
    std::size_t otherwise;
    std::vector<Operand> arguments;
    Plan::Region region;
  };

  void bind();
  template <bool Record>
  void run(const double* point);
  void sweep_back();

  const Plan& plan_;
  Watch& watch_;
  std::size_t input_size_;
  Buffer values_;
  // Allocated by the first gradient; all zero between calls.
  Buffer adjoints_;
  Tape tape_;
  Context context_;
  std::vector<BoundBlock> blocks_;
};

}  // namespace stochsim
