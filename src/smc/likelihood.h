// A likelihood that a population sampler takes in a piece at a time.
#pragma once

#include "smc/state_space.h"

namespace stochsim {

// The observations from `first` up to `end`.
struct Span {
  std::size_t first, end;
};

// One object serves one thread.
class Likelihood {
 public:
  virtual ~Likelihood() = default;

  // Writes each point's log-likelihood of the span, given the observations before it. `memory`
  // carries what a point needs from one span to the next.
  virtual void evaluate(Columns<const double> points, Columns<double> memory, std::size_t count,
                        Span span, double* out, Stream& stream) = 0;
};

struct LikelihoodFactory {
  std::size_t memory_size;
  std::function<std::unique_ptr<Likelihood>(Watch&)> make;
  // Tells R which routine a NaN came from.
  double id;
};

// Independent observations: `term` shares a row of the column-major `data`.
LikelihoodFactory product_likelihood(const RowFactory& term, const double* data, std::size_t rows,
                                     std::size_t width);

// Each point has a filter of its own, as in SMC-squared (Chopin, Jacob and Papaspiliopoulos, 2013).
// Both arguments must outlive the result.
LikelihoodFactory filter_likelihood(const StateSpaceModel& model, const FilterSettings& settings);

}  // namespace stochsim
