// A Markov kernel. One object serves one chain, and run_chains() drives them all alike.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "model/target.h"

namespace stochsim {

// A chain's place, in free coordinates.
struct State {
  std::vector<double> position;
  double log_density = 0;
  // Empty unless it is known at this position.
  std::vector<double> gradient;
};

// Named numbers about a chain's iterations after warm-up, and about what was tuned.
using Report = std::map<std::string, std::vector<double>>;

class Kernel {
 public:
  virtual ~Kernel() = default;
  // Prepares for a warm-up of this many iterations, which may be none.
  virtual void start(State& state, std::size_t warmup) = 0;
  virtual void step(State& state) = 0;
  // Follows each step of the warm-up; `done` counts those steps from 1.
  virtual void adapt(State& state, std::size_t done) = 0;
  // Fixes the tuning and clears the statistics.
  virtual void end_warmup() = 0;
  virtual Report report() const = 0;
};

using KernelFactory = std::function<std::unique_ptr<Kernel>(Target& target, Stream& stream)>;

}  // namespace stochsim
