// Hamiltonian dynamics with a diagonal metric.
#pragma once

#include <cmath>
#include <vector>

#include "mcmc/kernel.h"
#include "simd/constants.h"

namespace stochsim {

class Hamiltonian {
 public:
  using Vector = std::vector<double>;

  explicit Hamiltonian(Target& target) : target_(target), variances_(target.dimension(), 1.0) {}

  // The inverse of the metric: an estimate of each coordinate's variance.
  Vector& variances() { return variances_; }
  const Vector& variances() const { return variances_; }

  void draw_momentum(Stream& stream, Vector& momentum) const {
    momentum.resize(variances_.size());
    for (std::size_t i = 0; i < momentum.size(); ++i) {
      momentum[i] = stream.normal() / std::sqrt(variances_[i]);
    }
  }

  // +Inf where the density or its gradient is undefined.
  double energy(const State& state, const Vector& momentum) const {
    double twice_kinetic = 0;
    for (std::size_t i = 0; i < momentum.size(); ++i) {
      twice_kinetic += variances_[i] * momentum[i] * momentum[i];
    }
    const double total = twice_kinetic / 2 - state.log_density;
    return std::isnan(total) ? kInf : total;
  }

  void leapfrog(State& state, Vector& momentum, double step) const {
    double escaped = 0;
    for (std::size_t i = 0; i < momentum.size(); ++i) {
      momentum[i] += step / 2 * state.gradient[i];
      state.position[i] += step * variances_[i] * momentum[i];
      escaped += state.position[i] * 0;
    }
    state.log_density = std::isnan(escaped)
                            ? -kInf
                            : target_.log_density(state.position.data(), state.gradient.data());
    for (std::size_t i = 0; i < momentum.size(); ++i) momentum[i] += step / 2 * state.gradient[i];
  }

  // Whether both ends of a trajectory still move along the sum of its momenta, `sum + extra`
  // (Betancourt, 2017, appendix A.4.2).
  bool expanding(const Vector& first, const Vector& last, const Vector& sum,
                 const Vector& extra) const {
    double along_first = 0;
    double along_last = 0;
    for (std::size_t i = 0; i < sum.size(); ++i) {
      const double direction = variances_[i] * (sum[i] + extra[i]);
      along_first += direction * first[i];
      along_last += direction * last[i];
    }
    return along_first > 0 && along_last > 0;
  }

 private:
  Target& target_;
  Vector variances_;
};

}  // namespace stochsim
