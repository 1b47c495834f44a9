// The families that need rejection or search, with R's parameters. Invalid parameters give NaN, as
// in R, and no parameter makes a draw take unbounded time.
#pragma once

#include <cstddef>

#include "random/stream.h"

namespace stochsim::variates {

// The most draws of one call.
inline constexpr std::size_t kChunk = 256;

// `parameters` points to an array of `count` numbers for each parameter. `count` is at least 1.
struct Request {
  Stream& stream;
  std::size_t count;
  const double* const* parameters;
  double* out;
};

using Sampler = void (*)(const Request&);

struct Samplers {
  // (shape, scale)
  Sampler gamma;
  // (shape1, shape2)
  Sampler beta;
  // (df)
  Sampler student_t;
  // (df1, df2)
  Sampler fisher;
  // (mean)
  Sampler poisson;
  // (size, prob)
  Sampler binomial;
  // (size, prob), and (size, mean)
  Sampler negative_binomial, negative_binomial_by_mean;
  // (white, black, drawn)
  Sampler hypergeometric;
  // The standard normal between (lower, upper).
  Sampler truncated_normal;
};

// The same algorithms, compiled for the active instruction set and for single numbers.
const Samplers& in_bulk();
const Samplers& singly();

// One draw, as in draw(&Samplers::gamma, stream, 2.0, 1.0).
template <class... Numbers>
double draw(Sampler Samplers::*family, Stream& stream, const Numbers&... numbers) {
  const double* const parameters[] = {&numbers...};
  double result = 0;
  (singly().*family)({stream, 1, parameters, &result});
  return result;
}

}  // namespace stochsim::variates
