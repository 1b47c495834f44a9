// Sampling a model whose size is unknown: by reversible jump (Green, 1995), or by a birth-and-death
// process in continuous time (Stephens, 2000; Cappe, Robert and Ryden, 2003).
#pragma once

#include <vector>

#include "mcmc/runner.h"

namespace stochsim {

// A state has a size, such as its number of components. Each kind of move grows it at random, and
// is undone by exactly one of the larger state's ways to shrink.
class Varying {
 public:
  virtual ~Varying() = default;

  virtual std::size_t size() const = 0;
  // Keeps the size, and the posterior.
  virtual void update() = 0;

  // How much each kind of move adds to the size.
  virtual std::vector<std::size_t> kinds() const = 0;
  virtual std::size_t ways_to_shrink(std::size_t kind) const = 0;
  // These two prepare a candidate and return Green's log ratio for it, as if growing and shrinking
  // were equally likely, the way to shrink chosen uniformly, and all sizes equally probable.
  virtual double grow(std::size_t kind) = 0;
  virtual double shrink(std::size_t kind, std::size_t way) = 0;
  virtual void accept() = 0;

  // Writes what is stored, after the size. What is not written stays NA.
  virtual void record(double* out) const = 0;
  virtual void persist(Archive& archive) = 0;
};

using VaryingFactory = std::function<std::unique_ptr<Varying>(std::size_t size, Stream&, Watch&)>;

struct JumpSettings {
  // The prior probability of each size from 0.
  std::vector<double> prior;
  bool continuous;
  // How many numbers `record` may write.
  std::size_t width;
};

// It stores the size, unless only one is possible, and then the record. There is a report for each
// kind of move. In continuous time an iteration is a unit of time, and the first report has the
// `occupancy`: for each of some batches of iterations, the expected holding times in each size.
WalkerFactory varying_walker(const VaryingFactory& model, const JumpSettings& settings);

}  // namespace stochsim
