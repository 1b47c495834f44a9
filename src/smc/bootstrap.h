// A state-space model as a Feynman-Kac model: move by the transition, weigh by the observation.
#pragma once

#include <memory>
#include <vector>

#include "smc/feynman_kac.h"

namespace stochsim {

// The observations, a column-major matrix with a row for each time, and the parameters.
struct Series {
  const double* observations;
  std::size_t times;
  std::size_t width;
  std::vector<double> parameters;
};

// Their inputs are the state, if they take one, and then, shared by all particles, the time from 1,
// the observation and the parameters.
struct StateSpaceFunctions {
  RowFactory initial, transition, observation;
};

ModelFactory bootstrap_model(const StateSpaceFunctions& functions, const Series& series);

}  // namespace stochsim
