#include "mcmc/nuts.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "mcmc/hamiltonian.h"
#include "mcmc/tuning.h"
#include "parallel/failure.h"
#include "random/special.h"

namespace stochsim {
namespace {

using Vector = Hamiltonian::Vector;

// An energy error beyond this is a divergence.
constexpr double kDivergence = 1000;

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

class Nuts final : public Kernel {
 public:
  Nuts(const NutsSettings& settings, Target& target, Stream& stream)
      : settings_(settings),
        target_(target),
        stream_(stream),
        hamiltonian_(target),
        step_tuner_(settings.target_acceptance),
        spares_(settings.max_depth + 1) {}

  void start(State& state, std::size_t warmup) override {
    ensure_gradient(state);
    const auto finite = [](double g) { return std::isfinite(g); };
    if (!std::all_of(state.gradient.begin(), state.gradient.end(), finite)) fail("gradient", state);
    variance_tuner_.start(target_.dimension(), warmup);
    find_step_size(state);
  }

  void step(State& state) override {
    ensure_gradient(state);
    front_.state = state;
    hamiltonian_.draw_momentum(stream_, front_.momentum);
    back_ = front_;
    start_energy_ = hamiltonian_.energy(state, front_.momentum);
    begin(whole_, 0);
    acceptance_sum_ = leaps_ = 0;
    diverged_ = false;
    double step = step_size_;
    std::size_t depth = 0;
    for (; depth < settings_.max_depth; ++depth) {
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
    totals_.steps += 1;
    totals_.acceptance += acceptance_sum_ / leaps_;
    totals_.leaps += leaps_;
    totals_.divergences += diverged_ ? 1 : 0;
    totals_.depth_limits += depth == settings_.max_depth ? 1 : 0;
  }

  void adapt(State& state, std::size_t done) override {
    step_size_ = step_tuner_.update(acceptance_sum_ / leaps_);
    if (variance_tuner_.update(state, done, hamiltonian_.variances())) find_step_size(state);
  }

  void end_warmup() override {
    step_size_ = step_tuner_.settled();
    totals_ = {};
  }

  Report report() const override {
    return {{"acceptance", {totals_.acceptance / totals_.steps}},
            {"divergences", {totals_.divergences}},
            {"depth_limits", {totals_.depth_limits}},
            {"gradients", {totals_.leaps}},
            {"step_size", {step_size_}},
            {"variances", hamiltonian_.variances()}};
  }

 private:
  [[noreturn]] void fail(const char* kind, const State& state) {
    const double* point = target_.point(state.position.data());
    throw Failure(kind, "", {{"point", {point, point + target_.variables()}}});
  }

  void ensure_gradient(State& state) {
    if (!state.gradient.empty()) return;
    state.gradient.resize(target_.dimension());
    state.log_density = target_.log_density(state.position.data(), state.gradient.data());
  }

  // Doubles or halves the step until one leap's acceptance probability crosses a half.
  void find_step_size(const State& state) {
    const auto accepts = [&] {
      front_.state = state;
      hamiltonian_.draw_momentum(stream_, front_.momentum);
      const double before = hamiltonian_.energy(state, front_.momentum);
      hamiltonian_.leapfrog(front_.state, front_.momentum, step_size_);
      return hamiltonian_.energy(front_.state, front_.momentum) - before < kLog2;
    };
    const bool growing = accepts();
    do {
      step_size_ *= growing ? 2 : 0.5;
      if (step_size_ > 1e30) fail("improper", state);
      if (step_size_ < 1e-150) fail("stuck", state);
    } while (accepts() == growing);
    step_tuner_.restart(step_size_);
  }

  void begin(Stretch& stretch, double log_weight) const {
    stretch.first = stretch.last = stretch.sum = front_.momentum;
    stretch.chosen = front_.state;
    stretch.log_weight = log_weight;
  }

  // Takes 2^depth leaps from the front. Returns false if they diverge or turn back.
  bool grow(Stretch& stretch, std::size_t depth, double step) {
    if (depth == 0) {
      hamiltonian_.leapfrog(front_.state, front_.momentum, step);
      const double log_weight = start_energy_ - hamiltonian_.energy(front_.state, front_.momentum);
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
  bool join(Stretch& stretch, Stretch& added) const {
    const bool expanding =
        hamiltonian_.expanding(stretch.first, added.last, stretch.sum, added.sum) &&
        hamiltonian_.expanding(stretch.first, added.first, stretch.sum, added.first) &&
        hamiltonian_.expanding(stretch.last, added.last, added.sum, stretch.last);
    for (std::size_t i = 0; i < stretch.sum.size(); ++i) stretch.sum[i] += added.sum[i];
    stretch.last.swap(added.last);
    stretch.log_weight += special::log1p_exp(added.log_weight - stretch.log_weight);
    return expanding;
  }

  NutsSettings settings_;
  Target& target_;
  Stream& stream_;
  Hamiltonian hamiltonian_;
  StepSizeTuner step_tuner_;
  VarianceTuner variance_tuner_;
  double step_size_ = 1;

  End front_, back_;
  Stretch whole_;
  // One for each depth, so that a step allocates nothing.
  std::vector<Stretch> spares_;
  double start_energy_ = 0;
  double acceptance_sum_ = 0;
  double leaps_ = 0;
  bool diverged_ = false;

  struct {
    double steps, acceptance, leaps, divergences, depth_limits;
  } totals_{};
};

}  // namespace

KernelFactory nuts_kernel(const NutsSettings& settings) {
  return [settings](Target& target, Stream& stream) {
    return std::make_unique<Nuts>(settings, target, stream);
  };
}

}  // namespace stochsim
