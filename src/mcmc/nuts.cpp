#include "mcmc/nuts.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "random/special.h"

namespace stochsim {
namespace {

using Vector = Hamiltonian::Vector;

// A stretch of trajectory. `last` is the momentum at the end that grows.
struct Stretch {
  Vector first, last, sum;
  double log_weight = 0;
  State chosen;
};

struct End {
  State state;
  Vector momentum;
};

class Nuts final : public GradientKernel {
 public:
  Nuts(const GradientSettings& settings, std::size_t max_depth, Setting setting)
      : GradientKernel(settings, setting),
        max_depth_(max_depth),
        stream_(setting.stream),
        spares_(max_depth + 1) {}

 private:
  Outcome move(State& state) override {
    front_.state = state;
    hamiltonian().draw_momentum(stream_, front_.momentum);
    back_ = front_;
    start_energy_ = Hamiltonian::energy(state, front_.momentum);
    begin(whole_, 0);
    acceptance_sum_ = leaps_ = 0;
    diverged_ = false;

    double step = step_size();
    std::size_t depth = 0;
    for (; depth < max_depth_; ++depth) {
      if (stream_.uniform() < 0.5) {
        step = -step;
        std::swap(front_, back_);
        std::swap(whole_.first, whole_.last);
      }
      Stretch& added = spares_.back();
      if (!grow(added, depth, step)) break;
      // Favouring the new half moves the chain further, and keeps the target invariant.
      if (added.log_weight - whole_.log_weight + stream_.exponential() > 0) {
        std::swap(whole_.chosen, added.chosen);
      }
      if (!join(whole_, added)) break;
    }
    std::swap(state, whole_.chosen);
    return {acceptance_sum_ / leaps_, leaps_, diverged_, depth == max_depth_};
  }

  void begin(Stretch& stretch, double log_weight) const {
    stretch.first = stretch.last = stretch.sum = front_.momentum;
    stretch.chosen = front_.state;
    stretch.log_weight = log_weight;
  }

  // Takes 2^depth leaps from the front. Returns false if they diverge or turn back.
  bool grow(Stretch& stretch, std::size_t depth, double step) {
    if (depth == 0) {
      hamiltonian().leapfrog(front_.state, front_.momentum, step);
      const double log_weight = start_energy_ - Hamiltonian::energy(front_.state, front_.momentum);
      acceptance_sum_ += log_weight > 0 ? 1 : std::exp(log_weight);
      ++leaps_;
      diverged_ = log_weight < -kDivergence;
      begin(stretch, log_weight);
      return !diverged_;
    }
    Stretch& second = spares_[depth - 1];
    if (!grow(stretch, depth - 1, step) || !grow(second, depth - 1, step)) return false;
    const bool expanding = join(stretch, second);
    if (second.log_weight - stretch.log_weight + stream_.exponential() > 0) {
      std::swap(stretch.chosen, second.chosen);
    }
    return expanding;
  }

  // Beside the whole, each half is checked with the nearest state of the other: on a nearly
  // periodic orbit the whole alone can miss the turn.
  static bool join(Stretch& stretch, Stretch& added) {
    const bool expanding =
        Hamiltonian::expanding(stretch.first, added.last, stretch.sum, added.sum) &&
        Hamiltonian::expanding(stretch.first, added.first, stretch.sum, added.first) &&
        Hamiltonian::expanding(stretch.last, added.last, added.sum, stretch.last);
    for (std::size_t i = 0; i < stretch.sum.size(); ++i) stretch.sum[i] += added.sum[i];
    stretch.last.swap(added.last);
    stretch.log_weight += special::log1p_exp(added.log_weight - stretch.log_weight);
    return expanding;
  }

  std::size_t max_depth_;
  Stream& stream_;

  End front_, back_;
  Stretch whole_;
  // One for each depth, so that a step allocates nothing.
  std::vector<Stretch> spares_;
  double start_energy_ = 0;
  double acceptance_sum_ = 0;
  double leaps_ = 0;
  bool diverged_ = false;
};

}  // namespace

KernelFactory nuts_kernel(const GradientSettings& settings, std::size_t max_depth) {
  return [=](Setting setting) { return std::make_unique<Nuts>(settings, max_depth, setting); };
}

}  // namespace stochsim
