// Pairs of random-walk chains that meet, one of them `lag` steps ahead (Jacob, O'Leary and Atchade,
// 2020). Their proposals are coupled maximally, and otherwise by reflection.
#pragma once

#include <vector>

#include "model/target.h"
#include "parallel/team.h"

namespace stochsim {

struct CoupledProblem {
  PointFactory log_density;
  std::shared_ptr<const Transform> transform;
  // A step's lower triangular factor, by rows, in free coordinates.
  std::vector<double> scale;
  // The leading chain is averaged over its times from `first` to `last`.
  std::size_t lag, first, last;
  std::size_t most_steps;
};

// A signed measure whose mean is the target.
struct CoupledPair {
  // The leading chain's time when they met.
  double meeting = 0;
  // One atom after another: a point, and then its weight.
  std::vector<double> atoms;
};

// `starts` has two points on the user's scale for each pair, and the pairs' numbers begin at
// `first_pair`. Progress is in pairs.
std::vector<CoupledPair> sample_coupled(const CoupledProblem& problem,
                                        const std::vector<double>& starts, std::size_t first_pair,
                                        StreamKey key, Team& team);

}  // namespace stochsim
