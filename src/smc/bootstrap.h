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

// One of the user's three functions, on either back end.
class ParticleFunction {
 public:
  virtual ~ParticleFunction() = default;
  virtual void apply(const Batch& batch) = 0;
};

// The program's inputs are the state, if it takes one, then the time from 1, the observation and
// the parameters.
class ProgramFunction final : public ParticleFunction {
 public:
  ProgramFunction(const Plan& plan, const Series& series, Watch& watch);
  void apply(const Batch& batch) override;

 private:
  BlockMachine machine_;
  const Series& series_;
  std::vector<double> shared_;
};

struct StateSpaceFunctions {
  std::unique_ptr<ParticleFunction> initial, transition, observation;
};

std::unique_ptr<FeynmanKac> bootstrap_model(StateSpaceFunctions functions, const Series& series,
                                            std::size_t state_size);

}  // namespace stochsim
