#include "mcmc/dynamic_weighting.h"

#include <algorithm>

#include "random/special.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

class WeightedWalker final : public Walker {
 public:
  WeightedWalker(const DynamicWeighting& problem, std::size_t chain, Stream& stream, Watch& watch)
      : problem_(problem),
        stream_(stream),
        identity_(Transform::identity(problem.log_density.in_size)),
        target_(problem.log_density.make(stream, watch), identity_),
        draw_(problem.draw.make(stream, watch)),
        log_proposal_(problem.log_proposal.make(stream, watch)),
        point_(problem.starts[chain].begin(), problem.starts[chain].end() - 1),
        log_weight_(problem.starts[chain].back()) {}

  void start(std::size_t /*warmup*/) override { log_density_ = target_.log_density(point_.data()); }

  void step() override {
    using Move = DynamicWeighting::Move;
    if (log_weight_ == -kInf) return;
    const double* drawn = checked_draw(*draw_, problem_.draw, point_);
    next_.assign(drawn, drawn + point_.size());
    const double there = target_.log_density(drawn);
    // The weight that the proposal would have.
    double offer = -kInf;
    if (there > -kInf) {
      offer = log_weight_ + there - log_density_ + log_proposal(point_, next_) -
              log_proposal(next_, point_);
    }
    bool moves = offer > -kInf;
    if (!moves && problem_.move != Move::kQ) {
      // An impossible proposal counts as one of the point itself, or weight would leak at a
      // boundary.
      if (problem_.move == Move::kR) log_weight_ += kLog2;
    } else if (problem_.move == Move::kR) {
      const double total = special::log1p_exp(offer);
      moves = acceptance_(offer - total, stream_);
      log_weight_ = moves ? total : log_weight_ + total;
    } else if (problem_.move == Move::kQ) {
      moves = acceptance_(offer, stream_);
      log_weight_ = moves ? std::max(0.0, offer) : log_weight_ + std::log(problem_.growth);
    } else {
      log_weight_ = offer;
    }
    if (!moves) return;
    point_.swap(next_);
    log_density_ = there;
  }

  void end_warmup() override { acceptance_.clear(); }

  const double* record() override {
    next_ = point_;
    next_.insert(next_.end(), {log_density_, log_weight_});
    return next_.data();
  }

  std::vector<Report> reports() const override { return {{{"acceptance", {acceptance_.rate()}}}}; }
  void persist(Archive& archive) override {
    archive(point_, log_density_, log_weight_, acceptance_);
  }

 private:
  double log_proposal(const std::vector<double>& to, const std::vector<double>& from) {
    inputs_ = to;
    for (int copy = 0; copy < 2; ++copy) inputs_.insert(inputs_.end(), from.begin(), from.end());
    return *log_proposal_->evaluate(inputs_.data());
  }

  const DynamicWeighting& problem_;
  Stream& stream_;
  Transform identity_;
  Target target_;
  std::unique_ptr<PointFunction> draw_, log_proposal_;
  std::vector<double> point_, next_, inputs_;
  double log_weight_;
  double log_density_ = 0;
  Acceptance acceptance_;
};

}  // namespace

WalkerFactory dynamic_weighting_walker(const DynamicWeighting& problem) {
  return [=](std::size_t chain, Stream& stream, Watch& watch) {
    return std::make_unique<WeightedWalker>(problem, chain, stream, watch);
  };
}

}  // namespace stochsim
