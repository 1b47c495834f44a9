// The SMC sampler as a Feynman-Kac model, whose times are a list of steps.
#pragma once

#include "smc/tempering.h"

namespace stochsim {

struct TemperingStep {
  // Evaluate a batch's likelihood, raise its power, or make one Metropolis-Hastings move.
  enum class Kind { kLoad, kWeigh, kMove } kind = Kind::kLoad;
  std::size_t batch = 0;
  // The power after the step, and how much the step adds to it.
  double power = 0;
  double increase = 0;
  bool resamples = false;
  // A proposal is `scale` times a normal step from the particle, or from `centre` if independent.
  // `root` is the upper Cholesky factor of the step's covariance.
  bool independent = false;
  double scale = 0;
  std::shared_ptr<const std::vector<double>> centre, root;
};

// The columns of a particle. It begins with its point on the user's scale.
struct TemperingLayout {
  explicit TemperingLayout(const TemperingProblem& problem)
      : free(problem.transform->size()),
        dimension(problem.transform->free_size()),
        settled(free + dimension),
        latest(settled + 1),
        jump(latest + 1),
        memory(jump + 1),
        size(memory + problem.likelihood.memory_size) {}

  std::size_t free, dimension;
  // The log of prior, Jacobian and earlier batches' likelihood; and of this batch's.
  std::size_t settled, latest;
  // The squared length of the last move, in units of the population's spread.
  std::size_t jump;
  std::size_t memory, size;
};

// Both arguments must outlive the result. `steps` may grow between one time and the next.
ModelFactory tempering_model(const TemperingProblem& problem,
                             const std::vector<TemperingStep>& steps);

}  // namespace stochsim
