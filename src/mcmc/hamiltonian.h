// Hamiltonian dynamics. Momenta are held in coordinates where the metric is the identity: a unit of
// momentum moves the position by `factor`, the root of an estimate of the target's covariance.
#pragma once

#include <cmath>
#include <vector>

#include "mcmc/kernel.h"
#include "simd/arrays.h"
#include "simd/constants.h"

namespace stochsim {

class Hamiltonian {
 public:
  using Vector = std::vector<double>;

  explicit Hamiltonian(Target& target) : target_(target), factor_(target.dimension(), 1.0) {}

  // A number for each coordinate, or a lower triangular matrix by rows.
  Vector& factor() { return factor_; }
  const Vector& factor() const { return factor_; }

  void draw_momentum(Stream& stream, Vector& momentum) const {
    momentum.resize(target_.dimension());
    for (double& p : momentum) p = stream.normal();
  }

  // +Inf where the density or its gradient is undefined.
  static double energy(const State& state, const Vector& momentum) {
    double twice_kinetic = 0;
    for (const double p : momentum) twice_kinetic += p * p;
    const double total = twice_kinetic / 2 - state.log_density;
    return std::isnan(total) ? kInf : total;
  }

  void leapfrog(State& state, Vector& momentum, double step) const {
    const std::size_t size = momentum.size();
    kick(state, momentum, step / 2);
    double escaped = 0;
    for (std::size_t i = 0; i < size; ++i) {
      state.position[i] +=
          step * (diagonal() ? factor_[i] * momentum[i]
                             : arrays().dot(&factor_[i * size], momentum.data(), i + 1));
      escaped += state.position[i] * 0;
    }
    state.log_density = std::isnan(escaped)
                            ? -kInf
                            : target_.log_density(state.position.data(), state.gradient.data());
    kick(state, momentum, step / 2);
  }

  // Whether both ends of a trajectory still move along the sum of its momenta, `sum + extra`
  // (Betancourt, 2017, appendix A.4.2).
  static bool expanding(const Vector& first, const Vector& last, const Vector& sum,
                        const Vector& extra) {
    double along_first = 0;
    double along_last = 0;
    for (std::size_t i = 0; i < sum.size(); ++i) {
      along_first += (sum[i] + extra[i]) * first[i];
      along_last += (sum[i] + extra[i]) * last[i];
    }
    return along_first > 0 && along_last > 0;
  }

 private:
  bool diagonal() const { return factor_.size() == target_.dimension(); }

  void kick(const State& state, Vector& momentum, double step) const {
    const std::size_t size = momentum.size();
    if (diagonal()) {
      for (std::size_t i = 0; i < size; ++i) momentum[i] += step * factor_[i] * state.gradient[i];
      return;
    }
    for (std::size_t i = 0; i < size; ++i) {
      const double push = step * state.gradient[i];
      for (std::size_t j = 0; j <= i; ++j) momentum[j] += push * factor_[i * size + j];
    }
  }

  Target& target_;
  Vector factor_;
};

}  // namespace stochsim
