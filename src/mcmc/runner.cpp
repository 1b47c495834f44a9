#include "mcmc/runner.h"

#include <utility>

namespace stochsim {
namespace {

class Chain {
 public:
  Chain(const WalkerFactory& walker, const Schedule& schedule, std::size_t index, StreamKey key,
        Team& team, std::size_t worker)
      : schedule_(schedule),
        index_(index),
        team_(team),
        watch_(team.watch(worker)),
        stream_(key.child(index)),
        walker_(walker(index, stream_, watch_)) {}

  std::vector<Report> run(ChainOutput output) {
    walker_->start(schedule_.warmup);
    walk(schedule_.warmup, true, output.warmup);
    walker_->end_warmup();
    walk(schedule_.iterations, schedule_.keep_adapting, output.draws);
    team_.advance(unreported_);
    return walker_->reports();
  }

 private:
  void walk(std::size_t iterations, bool adapting, double* draws) {
    const std::size_t kept = iterations / schedule_.thin;
    const std::size_t stride = kept * schedule_.chains;
    const std::size_t variables = schedule_.variables;
    std::size_t row = index_ * kept;
    for (std::size_t i = 0, until_kept = schedule_.thin; i < iterations; ++i) {
      walker_->step();
      if (adapting) walker_->adapt(++adapted_);
      count_step();
      if (--until_kept > 0 || draws == nullptr) continue;
      const double* values = walker_->record();
      for (std::size_t v = 0; v < variables; ++v) draws[v * stride + row] = values[v];
      ++row;
      until_kept = schedule_.thin;
    }
  }

  // Progress is a counter that threads share, so a chain adds to it only when its watch has looked.
  void count_step() {
    watch_.spend(32);
    ++unreported_;
    if (watch_.looks() == looks_) return;
    team_.advance(std::exchange(unreported_, 0));
    looks_ = watch_.looks();
  }

  const Schedule& schedule_;
  std::size_t index_;
  Team& team_;
  Watch& watch_;
  Stream stream_;
  std::unique_ptr<Walker> walker_;
  std::size_t adapted_ = 0;
  std::uint64_t unreported_ = 0;
  std::uint64_t looks_ = 0;
};

}  // namespace

std::vector<std::vector<Report>> run_chains(const WalkerFactory& walker, const Schedule& schedule,
                                            StreamKey key, Team& team, ChainOutput output) {
  std::vector<std::vector<Report>> reports(schedule.chains);
  team.for_each(schedule.chains, [&](std::size_t index, std::size_t worker) {
    team.begin(index);
    reports[index] = Chain(walker, schedule, index, key, team, worker).run(output);
  });
  return reports;
}

}  // namespace stochsim
