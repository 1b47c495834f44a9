#include "jump/varying.h"

#include <algorithm>
#include <cmath>

#include "simd/constants.h"

namespace stochsim {
namespace {

// Sums in at most 64 batches of equal length, which merge in pairs as the run goes on.
class Occupancy {
 public:
  explicit Occupancy(std::size_t sizes) : sizes_(sizes), sums_(sizes) {}

  void add(std::size_t size, double time) { sums_[sums_.size() - sizes_ + size] += time; }

  void end_iteration() {
    constexpr std::size_t kBatches = 64;
    if (++filled_ < length_) return;
    filled_ = 0;
    if (sums_.size() == kBatches * sizes_) {
      for (std::size_t i = 0; i < sums_.size() / 2; ++i) {
        const std::size_t first = i / sizes_ * 2 * sizes_ + i % sizes_;
        sums_[i] = sums_[first] + sums_[first + sizes_];
      }
      sums_.resize(sums_.size() / 2);
      length_ *= 2;
    }
    sums_.resize(sums_.size() + sizes_);
  }

  const std::vector<double>& sums() const { return sums_; }
  void persist(Archive& archive) { archive(sums_, length_, filled_); }

 private:
  std::size_t sizes_;
  std::vector<double> sums_;
  std::size_t length_ = 1;
  std::size_t filled_ = 0;
};

class VaryingWalker final : public Walker {
 public:
  VaryingWalker(const VaryingFactory& factory, const JumpSettings& settings, Stream& stream,
                Watch& watch)
      : settings_(settings),
        stream_(stream),
        watch_(watch),
        occupancy_(settings.prior.size()),
        record_(1 + settings.width) {
    std::vector<std::size_t> sizes;
    for (std::size_t size = 0; size < settings.prior.size(); ++size) {
      if (settings.prior[size] > 0) sizes.push_back(size);
    }
    model_ = factory(sizes[stream.below(std::min<std::size_t>(sizes.size(), 5))], stream, watch);
    if (sizes.size() > 1) steps_ = model_->kinds();
    acceptances_.resize(steps_.size());
  }

  void start(std::size_t /*warmup*/) override {}

  void step() override {
    if (settings_.continuous && !steps_.empty()) return run_for_unit_time();
    model_->update();
    for (std::size_t kind = 0; kind < steps_.size(); ++kind) {
      double log_ratio = -kInf;
      if (stream_.uniform() < 0.5) {
        const double odds = log_odds(model_->size() + steps_[kind]);
        if (odds > -kInf) log_ratio = odds + model_->grow(kind);
      } else if (const std::size_t ways = model_->ways_to_shrink(kind); ways > 0) {
        log_ratio = shrink(kind, stream_.below(ways));
      }
      if (acceptances_[kind](log_ratio, stream_)) model_->accept();
    }
  }

  void end_warmup() override {
    for (Acceptance& acceptance : acceptances_) acceptance.clear();
    occupancy_ = Occupancy(settings_.prior.size());
  }

  const double* record() override {
    std::fill(record_.begin(), record_.end(), missing());
    record_[0] = static_cast<double>(model_->size());
    model_->record(&record_[1]);
    return &record_[steps_.empty() ? 1 : 0];
  }

  std::vector<Report> reports() const override {
    if (steps_.empty()) return {{{"acceptance", {1}}}};
    if (settings_.continuous) return {{{"acceptance", {1}}, {"occupancy", occupancy_.sums()}}};
    std::vector<Report> reports;
    reports.reserve(acceptances_.size());
    for (const Acceptance& each : acceptances_) reports.push_back({{"acceptance", {each.rate()}}});
    return reports;
  }

  void persist(Archive& archive) override {
    archive(*model_, acceptances_, occupancy_);
    archive.require(model_->size() < settings_.prior.size());
    events_.clear();
  }

 private:
  struct Event {
    enum class Type { kUpdate, kGrow, kShrink } type;
    std::size_t kind, way;
    double rate;
  };

  // Of another size, against the present one.
  double log_odds(std::size_t size) const {
    const std::vector<double>& prior = settings_.prior;
    return size < prior.size() ? std::log(prior[size] / prior[model_->size()]) : -kInf;
  }

  double shrink(std::size_t kind, std::size_t way) {
    const double odds = log_odds(model_->size() - steps_[kind]);
    return odds > -kInf ? odds + model_->shrink(kind, way) : -kInf;
  }

  // Updates and each kind of growth have the rate 1. A rate of e^600 is as good as infinite.
  void list_events() {
    events_.push_back({Event::Type::kUpdate, 0, 0, 1});
    for (std::size_t kind = 0; kind < steps_.size(); ++kind) {
      if (log_odds(model_->size() + steps_[kind]) > -kInf) {
        events_.push_back({Event::Type::kGrow, kind, 0, 1});
      }
      const std::size_t ways = model_->ways_to_shrink(kind);
      for (std::size_t way = 0; way < ways; ++way) {
        const double log_ratio = shrink(kind, way);
        if (!(log_ratio > -kInf)) continue;
        const double rate = std::exp(std::min(log_ratio, 600.0)) / static_cast<double>(ways);
        events_.push_back({Event::Type::kShrink, kind, way, rate});
      }
    }
  }

  void run_for_unit_time() {
    for (double left = 1;; events_.clear()) {
      watch_.spend(256);
      if (events_.empty()) list_events();
      double total = 0;
      for (const Event& event : events_) total += event.rate;
      left -= stream_.exponential() / total;
      if (left < 0) return occupancy_.end_iteration();
      occupancy_.add(model_->size(), 1 / total);
      const Event* event = events_.data();
      for (double u = stream_.uniform() * total; event != &events_.back() && u > event->rate;
           ++event) {
        u -= event->rate;
      }
      if (event->type == Event::Type::kUpdate) {
        model_->update();
      } else if ((event->type == Event::Type::kGrow ? model_->grow(event->kind)
                                                    : shrink(event->kind, event->way)) > -kInf) {
        model_->accept();
      }
    }
  }

  const JumpSettings& settings_;
  Stream& stream_;
  Watch& watch_;
  std::unique_ptr<Varying> model_;
  // Empty if the size is fixed.
  std::vector<std::size_t> steps_;
  std::vector<Acceptance> acceptances_;
  // Empty unless they are known for this state.
  std::vector<Event> events_;
  Occupancy occupancy_;
  std::vector<double> record_;
};

}  // namespace

WalkerFactory varying_walker(const VaryingFactory& model, const JumpSettings& settings) {
  return [=](std::size_t /*chain*/, Stream& stream, Watch& watch) {
    return std::make_unique<VaryingWalker>(model, settings, stream, watch);
  };
}

}  // namespace stochsim
