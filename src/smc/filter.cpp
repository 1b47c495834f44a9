#include "smc/filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimate/moments.h"
#include "simd/buffer.h"
#include "simd/constants.h"
#include "smc/resample.h"

namespace stochsim {
namespace {

struct Population {
  explicit Population(const FilterSettings& settings)
      : stride(Buffer::round_up(settings.particles)),
        states(stride * settings.state_size),
        weights(settings.particles, settings.block_size) {}

  double* block(std::size_t b) const { return &states[weights.first(b)]; }

  std::size_t stride;
  Buffer states;
  Weights weights;
};

struct Workspace {
  Workspace(std::unique_ptr<FeynmanKac> own_model, Watch& own_watch, const FilterSettings& settings)
      : model(std::move(own_model)),
        watch(own_watch),
        ancestors(settings.block_size),
        parents(settings.block_size * settings.state_size),
        relative(settings.block_size) {}

  std::unique_ptr<FeynmanKac> model;
  Watch& watch;
  std::vector<std::uint32_t> ancestors;
  Buffer parents;
  Buffer relative;
};

// Only two generations are kept. A block is resampled, moved, weighed and summarised in one visit,
// while it is in the cache, so threads meet once for each time step.
class Filter {
 public:
  Filter(const FilterSettings& settings, StreamKey key)
      : settings_(settings), old_(settings), new_(settings), stream_(key.child(0)) {
    for (std::size_t b = 0; b < blocks(); ++b) streams_.emplace_back(key.child(b + 1));
    moments_.resize(blocks() * settings.state_size);
    result_.increments.assign(settings.times, missing());
    result_.effective_sizes = result_.resampled = result_.increments;
    result_.means.assign(settings.times * settings.state_size, missing());
    result_.sds = result_.means;
  }

  std::size_t blocks() const { return new_.weights.blocks(); }
  bool finished() const { return time_ == settings_.times; }
  FilterResult take_result() { return std::move(result_); }

  void advance_block(std::size_t b, Workspace& space) {
    const std::size_t count = new_.weights.count(b);
    space.watch.spend(static_cast<std::int64_t>(8 * count));
    Columns<const double> parents{old_.block(b), old_.stride};
    if (resampling_) parents = resample(b, space);
    const Batch moving{time_, parents, {new_.block(b), new_.stride}, count, streams_[b]};
    if (time_ == 0) {
      space.model->initialise(moving);
    } else {
      space.model->move(moving);
    }
    weigh(b, space);
    for (std::size_t j = 0; j < settings_.state_size; ++j) {
      moments_[b * settings_.state_size + j] =
          Moments::of_piece(new_.block(b) + j * new_.stride, space.relative.data(), count,
                            new_.weights.relative_total(b));
    }
  }

  void end_step(bool observed) {
    Weights& weights = new_.weights;
    weights.combine();
    result_.increments[time_] = observed ? weights.log_mean() : 0;
    result_.resampled[time_] = resampling_ ? 1 : 0;
    if (weights.log_mean() == -kInf) {
      time_ = settings_.times;
      return;
    }
    result_.effective_sizes[time_] = weights.effective_size();
    for (std::size_t j = 0; j < settings_.state_size; ++j) {
      Moments all;
      for (std::size_t b = 0; b < blocks(); ++b) {
        all.merge(moments_[b * settings_.state_size + j].scaled(weights.scale(b)));
      }
      result_.means[j * settings_.times + time_] = all.mean;
      result_.sds[j * settings_.times + time_] = std::sqrt(all.variance());
    }
    resampling_ =
        settings_.threshold >= 1 ||
        weights.effective_size() < settings_.threshold * static_cast<double>(weights.size());
    offset_ = stream_.uniform();
    std::swap(old_, new_);
    ++time_;
  }

  std::size_t time() const { return time_; }

 private:
  Columns<const double> resample(std::size_t b, Workspace& space) const {
    const std::uint32_t* ancestors = space.ancestors.data();
    resample_systematic(old_.weights, offset_, b, space.ancestors.data());
    for (std::size_t j = 0; j < settings_.state_size; ++j) {
      const double* from = &old_.states[j * old_.stride];
      double* to = &space.parents[j * settings_.block_size];
      for (std::size_t i = 0, n = old_.weights.count(b); i < n; ++i) to[i] = from[ancestors[i]];
    }
    return {space.parents.data(), settings_.block_size};
  }

  // Weights carried forward are rescaled to mean 1, so the new mean is the likelihood's increment.
  void weigh(std::size_t b, Workspace& space) {
    const std::size_t count = new_.weights.count(b);
    double* logs = new_.weights.logs(b);
    if (space.model->weighs(time_)) {
      space.model->weigh({time_, {new_.block(b), new_.stride}, {logs, count}, count, streams_[b]});
    } else {
      std::fill_n(logs, count, 0.0);
    }
    if (time_ > 0 && !resampling_) {
      arrays().add_constant(-old_.weights.log_mean(), old_.weights.logs(b), count);
      arrays().add(old_.weights.logs(b), logs, count);
    }
    new_.weights.finish(b, space.relative.data());
  }

  const FilterSettings& settings_;
  Population old_, new_;
  Stream stream_;
  std::vector<Stream> streams_;
  std::vector<Moments> moments_;
  FilterResult result_;
  std::size_t time_ = 0;
  bool resampling_ = false;
  double offset_ = 0;
};

}  // namespace

std::vector<FilterResult> run_filters(const ModelFactory& model, const FilterSettings& settings,
                                      const std::vector<StreamKey>& keys, Team& team) {
  std::vector<Workspace> spaces;
  spaces.reserve(team.size());
  for (std::size_t worker = 0; worker < team.size(); ++worker) {
    spaces.emplace_back(model(team.watch(worker)), team.watch(worker), settings);
  }
  // With fewer blocks than this for each thread, meeting at every step costs more than it saves.
  constexpr std::size_t kLeastShare = 8;
  const bool share_particles =
      keys.size() < team.size() &&
      settings.particles / settings.block_size >= kLeastShare * team.size();

  std::vector<FilterResult> results(keys.size());
  const auto run = [&](std::size_t replicate, std::size_t worker) {
    team.begin(replicate);
    Filter filter(settings, keys[replicate]);
    const std::size_t blocks = filter.blocks();
    const std::size_t groups = std::min(blocks, 4 * team.size());
    const Team::Task advance_group = [&](std::size_t group, std::size_t helper) {
      for (std::size_t b = blocks * group / groups; b < blocks * (group + 1) / groups; ++b) {
        filter.advance_block(b, spaces[helper]);
      }
    };
    while (!filter.finished()) {
      if (share_particles) {
        team.for_each(groups, advance_group);
      } else {
        for (std::size_t b = 0; b < blocks; ++b) filter.advance_block(b, spaces[worker]);
      }
      filter.end_step(spaces[worker].model->weighs(filter.time()));
      team.advance(1);
    }
    results[replicate] = filter.take_result();
  };
  if (share_particles) {
    for (std::size_t replicate = 0; replicate < keys.size(); ++replicate) run(replicate, 0);
  } else {
    team.for_each(keys.size(), run);
  }
  return results;
}

}  // namespace stochsim
