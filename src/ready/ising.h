// The Ising field: zeros and ones on a grid with free edges, whose log probability is -theta times
// the number of disagreeing neighbours, plus the sum of the field over the ones.
#pragma once

#include <vector>

#include "mcmc/runner.h"

namespace stochsim {

struct IsingModel {
  std::size_t rows, columns;
  double theta;
  // A number for each pixel, by columns.
  std::vector<double> field;
};

// Spins are -1 and 1, inside a border of zeros that stands for the missing neighbours.
class Lattice {
 public:
  explicit Lattice(const IsingModel& model);

  int& spin(std::size_t pixel) { return spins_[places_[pixel]]; }
  int spin(std::size_t pixel) const { return spins_[places_[pixel]]; }
  // The log odds of a one, given the rest.
  double log_odds(std::size_t pixel) const {
    const int* at = &spins_[places_[pixel]];
    return model_.field[pixel] + model_.theta * (at[-1] + at[1] + *(at - stride_) + at[stride_]);
  }
  // Every pixel, by Gibbs, in chequerboard order.
  void redraw(Stream& stream);

  double ones() const;
  double disagreements() const;
  bool operator==(const Lattice& other) const { return spins_ == other.spins_; }

 private:
  const IsingModel& model_;
  std::size_t stride_;
  std::vector<int> spins_;
  std::vector<std::size_t> places_;
  std::vector<double> noise_;
};

// An iteration updates as many pixels as there are: by Gibbs in chequerboard order, or by
// Metropolis at random places. It stores the disagreements and the ones, and reports the `mean` and
// `last` images. With no `start`, chains begin at random.
WalkerFactory ising_walker(const IsingModel& model, bool metropolis,
                           const std::vector<double>& start);

}  // namespace stochsim
