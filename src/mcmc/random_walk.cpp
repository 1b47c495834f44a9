#include "mcmc/random_walk.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "parallel/failure.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

// A step along coordinate i over which the log density bends by about 1, or 1 if there is none.
double guess_scale(Target& target, const State& state, std::size_t i) {
  std::vector<double> probe = state.position;
  const auto bend = [&](double step) {
    probe[i] = state.position[i] + step;
    const double up = state.log_density - target.log_density(probe.data());
    probe[i] = state.position[i] - step;
    const double down = state.log_density - target.log_density(probe.data());
    return std::abs(std::max(up, down) == kInf ? std::min(up, down) : (up + down) / 2);
  };
  const bool shrink = bend(1) > 1;
  for (int power = 1; power < 40; ++power) {
    const double step = std::ldexp(1, shrink ? -power : power);
    if ((bend(step) > 1) != shrink) return shrink ? step : step / 2;
  }
  return 1;
}

class RandomWalk final : public Kernel {
 public:
  RandomWalk(RandomWalkSettings settings, Target& target, Stream& stream)
      : settings_(std::move(settings)),
        target_(target),
        stream_(stream),
        dimension_(target.dimension()),
        noise_(dimension_),
        step_(dimension_),
        proposal_(dimension_) {}

  void start(State& state, std::size_t warmup) override {
    factor_ = settings_.scale;
    for (std::size_t i = 0; settings_.scale.empty() && i < dimension_; ++i) {
      factor_.push_back(2.38 / std::sqrt(dimension_) * guess_scale(target_, state, i));
    }
    if (settings_.adapt && warmup > 0 && diagonal()) {
      const std::vector<double> scales =
          std::exchange(factor_, std::vector<double>(dimension_ * dimension_));
      for (std::size_t i = 0; i < dimension_; ++i) factor_[i * (dimension_ + 1)] = scales[i];
    }
  }

  void step(State& state) override {
    const bool independent = diagonal();
    for (std::size_t i = 0; i < dimension_; ++i) {
      noise_[i] = stream_.normal();
      double move = independent ? factor_[i] * noise_[i] : 0;
      for (std::size_t j = 0; !independent && j <= i; ++j)
        move += factor_[i * dimension_ + j] * noise_[j];
      step_[i] = move;
      proposal_[i] = state.position[i] + move;
    }
    const double log_density = target_.log_density(proposal_.data());
    log_ratio_ = log_density - state.log_density;
    ++steps_;
    if (log_ratio_ + stream_.exponential() > 0) {
      state.position.swap(proposal_);
      state.log_density = log_density;
      state.gradient.clear();
      ++accepted_;
    }
  }

  // Adds c w w' to the step's covariance, where w is the last step for noise of length 1. Since
  // c > -1, the result is positive definite; the factor follows by a rank-one update.
  void adapt(State& /*state*/, std::size_t done) override {
    if (!settings_.adapt) return;
    const double rate = std::min(1.0, static_cast<double>(dimension_) * std::pow(done, -2.0 / 3));
    double length = 0;
    for (const double z : noise_) length += z * z;
    double c = rate * (std::exp(std::min(0.0, log_ratio_)) - settings_.target_acceptance) / length;
    for (std::size_t j = 0; j < dimension_; ++j) {
      const double growth = 1 + c * noise_[j] * noise_[j];
      const double root = std::sqrt(growth);
      for (std::size_t i = j; i < dimension_; ++i) {
        double& element = factor_[i * dimension_ + j];
        step_[i] -= element * noise_[j];
        element = element * root + c * noise_[j] / root * step_[i];
      }
      c /= growth;
    }
  }

  void end_warmup() override { steps_ = accepted_ = 0; }

  Report report() const override {
    return {{"acceptance", {static_cast<double>(accepted_) / static_cast<double>(steps_)}},
            {"scale", factor_}};
  }

 private:
  bool diagonal() const { return factor_.size() == dimension_; }

  RandomWalkSettings settings_;
  Target& target_;
  Stream& stream_;
  std::size_t dimension_;
  std::vector<double> factor_, noise_, step_, proposal_;
  double log_ratio_ = 0;
  std::size_t steps_ = 0;
  std::size_t accepted_ = 0;
};

}  // namespace

KernelFactory random_walk_kernel(const RandomWalkSettings& settings) {
  return [settings](Target& target, Stream& stream) {
    const std::size_t size = settings.scale.size();
    const std::size_t dimension = target.dimension();
    if (size != 0 && size != dimension && size != dimension * dimension) {
      throw Failure("program", "a kernel's scale has a bad size");
    }
    return std::make_unique<RandomWalk>(settings, target, stream);
  };
}

}  // namespace stochsim
