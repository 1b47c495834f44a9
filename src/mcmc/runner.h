// The one loop that runs chains.
#pragma once

#include <vector>

#include "mcmc/kernel.h"
#include "parallel/team.h"

namespace stochsim {

struct Sampler {
  PointFactory density;
  const Transform& transform;
  KernelFactory kernel;
};

struct Schedule {
  std::size_t warmup = 0;
  std::size_t iterations = 0;
  std::size_t thin = 1;
  // A point on the user's scale for each chain.
  std::vector<std::vector<double>> starts;
  // Whether each chain first moves to a random place near its start.
  bool disperse = false;

  std::size_t kept() const { return iterations / thin; }
};

// Fills `draws`, an array of kept iterations by chains by variables. Progress is in iterations.
std::vector<Report> run_chains(const Sampler& sampler, const Schedule& schedule, StreamKey key,
                               Team& team, double* draws);

}  // namespace stochsim
