#include "mcmc/runner.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "parallel/failure.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

// Shrinks a uniform jitter until the density is not far below the start's, so that chains spread
// on the target's own scale however small that is.
void disperse(State& state, Target& target, Stream& stream) {
  const double floor = state.log_density - 10 - 2 * static_cast<double>(target.dimension());
  std::vector<double> candidate(target.dimension());
  for (int halvings = 0; halvings < 40; ++halvings) {
    for (std::size_t i = 0; i < candidate.size(); ++i) {
      candidate[i] = state.position[i] + std::ldexp(2 * stream.uniform() - 1, -halvings);
    }
    const double log_density = target.log_density(candidate.data());
    if (log_density > floor) {
      state = {candidate, log_density, {}};
      return;
    }
  }
}

class Chain {
 public:
  Chain(const Sampler& sampler, std::size_t index, StreamKey key, Team& team, std::size_t worker)
      : sampler_(sampler),
        team_(team),
        watch_(team.watch(worker)),
        stream_(key.child(index)),
        target_(sampler.density.make(stream_, watch_), sampler.transform),
        kernel_(sampler.kernel(target_, stream_)) {}

  void warm_up(const std::vector<double>& start, const Schedule& schedule) {
    state_.position.resize(target_.dimension());
    sampler_.transform.release(start.data(), state_.position.data());
    state_.log_density = target_.log_density(state_.position.data());
    if (state_.log_density == -kInf) throw Failure("start", "", {{"point", start}});
    target_.set_warming_up(true);
    if (schedule.disperse) disperse(state_, target_, stream_);
    kernel_->start(state_, schedule.warmup);
    for (std::size_t done = 1; done <= schedule.warmup; ++done) {
      step();
      kernel_->adapt(state_, done);
    }
    kernel_->end_warmup();
    target_.set_warming_up(false);
  }

  // Variable v of draw i goes to draws[v * stride + i].
  void sample(const Schedule& schedule, double* draws, std::size_t stride) {
    const std::size_t variables = sampler_.transform.size();
    for (std::size_t i = 0, kept = schedule.kept(); i < kept; ++i) {
      for (std::size_t skipped = 0; skipped < schedule.thin; ++skipped) step();
      const double* point = target_.point(state_.position.data());
      for (std::size_t v = 0; v < variables; ++v) draws[v * stride + i] = point[v];
    }
    for (std::size_t i = 0; i < schedule.iterations % schedule.thin; ++i) step();
    team_.advance(unreported_);
  }

  Report report() const {
    Report report = kernel_->report();
    report["undefined"] = {static_cast<double>(target_.undefined())};
    return report;
  }

 private:
  // Progress is a counter that threads share, so a chain adds to it only when its watch has looked.
  void step() {
    kernel_->step(state_);
    watch_.spend(32);
    ++unreported_;
    if (watch_.looks() != looks_) {
      team_.advance(std::exchange(unreported_, 0));
      looks_ = watch_.looks();
    }
  }

  const Sampler& sampler_;
  Team& team_;
  Watch& watch_;
  Stream stream_;
  Target target_;
  std::unique_ptr<Kernel> kernel_;
  State state_;
  std::uint64_t unreported_ = 0;
  std::uint64_t looks_ = 0;
};

}  // namespace

std::vector<Report> run_chains(const Sampler& sampler, const Schedule& schedule, StreamKey key,
                               Team& team, double* draws) {
  const std::size_t chains = schedule.starts.size();
  std::vector<Report> reports(chains);
  team.for_each(chains, [&](std::size_t index, std::size_t worker) {
    team.begin(index);
    Chain chain(sampler, index, key, team, worker);
    chain.warm_up(schedule.starts[index], schedule);
    chain.sample(schedule, draws + index * schedule.kept(), chains * schedule.kept());
    reports[index] = chain.report();
  });
  return reports;
}

}  // namespace stochsim
