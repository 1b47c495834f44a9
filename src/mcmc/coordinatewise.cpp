#include "mcmc/coordinatewise.h"

#include <algorithm>
#include <utility>

#include "exact/hull.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

class Coordinatewise : public Kernel {
 public:
  void start(State& state, Start start) override {
    if (start.disperse) disperse(state, setting_);
    before_ = centres_ = state.position;
  }

  void step(State& state) final {
    probe_ = before_ = state.position;
    for (std::size_t i = 0; i < probe_.size(); ++i) {
      const Hull::Point next = move(i, {state.position[i], state.log_density});
      ++updates_;
      moves_ += next.x != before_[i] ? 1 : 0;
      state.position[i] = probe_[i] = next.x;
      state.log_density = next.height;
    }
    state.gradient.clear();
  }

  // Each scale follows the typical size of a move.
  void adapt(State& state, std::size_t done) final {
    const double rate = std::pow(done, -0.6);
    for (std::size_t i = 0; tunes_ && i < scales_.size(); ++i) {
      const double ratio = 5 * std::abs(state.position[i] - before_[i]) / scales_[i];
      scales_[i] *= std::pow(std::clamp(ratio, 0.1, 10.0), rate);
      centres_[i] += rate * (state.position[i] - centres_[i]);
      if (scales_[i] > 1e30) fail_at("improper", state, setting_.target);
    }
  }

  void end_warmup() final { updates_ = moves_ = evaluations_ = 0; }
  void persist(Archive& archive) final {
    archive(scales_, centres_, updates_, moves_, evaluations_);
  }

  void report(std::vector<Report>& reports) const final {
    reports.push_back(
        {{"acceptance", {moves_ / updates_}}, {"evaluations", {evaluations_}}, {"scale", scales_}});
  }

 protected:
  Coordinatewise(Setting setting, double scale)
      : setting_(setting),
        tunes_(scale == 0),
        scales_(setting.target.dimension(), tunes_ ? 1 : scale) {}

  Hull::Point at(std::size_t i, double x) {
    ++evaluations_;
    probe_[i] = x;
    return {x, setting_.target.log_density(probe_.data())};
  }

  Stream& stream() const { return setting_.stream; }
  double scale(std::size_t i) const { return scales_[i]; }
  double centre(std::size_t i) const { return centres_[i]; }

 private:
  virtual Hull::Point move(std::size_t i, Hull::Point current) = 0;

  Setting setting_;
  bool tunes_;
  std::vector<double> scales_, centres_, before_, probe_;
  double updates_ = 0;
  double moves_ = 0;
  double evaluations_ = 0;
};

class Slice final : public Coordinatewise {
 public:
  Slice(Setting setting, double width) : Coordinatewise(setting, width) {}

 private:
  Hull::Point move(std::size_t i, Hull::Point current) override {
    // The steps allowed are split at random between the two sides, which keeps the move reversible.
    constexpr std::size_t kMostSteps = 100;
    const double level = current.height - stream().exponential();
    double left = current.x - scale(i) * stream().uniform();
    double right = left + scale(i);
    const std::size_t leftwards = stream().below(kMostSteps);
    for (std::size_t k = 0; k < leftwards && at(i, left).height > level; ++k) left -= scale(i);
    for (std::size_t k = leftwards + 1; k < kMostSteps && at(i, right).height > level; ++k) {
      right += scale(i);
    }
    for (int tries = 0; tries < 500; ++tries) {
      const Hull::Point next = at(i, left + (right - left) * stream().uniform());
      if (next.height > level) return next;
      (next.x < current.x ? left : right) = next.x;
    }
    return current;
  }
};

// Nothing about the hull may depend on the coordinate's current value, or the law would change.
class Arms final : public Coordinatewise {
 public:
  explicit Arms(Setting setting) : Coordinatewise(setting, 0) {}

 private:
  void step_out(std::size_t i, double direction, std::vector<Hull::Point>& points) {
    double last = kInf;
    for (int power = 0; power < 30; ++power) {
      const Hull::Point next = at(i, centre(i) + direction * std::ldexp(scale(i) / 4, 2 * power));
      if (next.height == -kInf) return;
      if (points.empty() || next.x != points.back().x) points.push_back(next);
      if (power > 0 && next.height < last - 0.5) return;
      last = next.height;
    }
  }

  Hull::Point move(std::size_t i, Hull::Point current) override {
    std::vector<Hull::Point> points;
    step_out(i, -1, points);
    std::reverse(points.begin(), points.end());
    if (const Hull::Point middle = at(i, centre(i)); middle.height > -kInf)
      points.push_back(middle);
    step_out(i, 1, points);
    const auto tied = [](const Hull::Point& a, const Hull::Point& b) { return a.x == b.x; };
    points.erase(std::unique(points.begin(), points.end(), tied), points.end());
    if (points.size() < 3) return current;
    const double reach = 1e6 * (points.back().x - points[0].x);
    lower_ = points[0].x - reach;
    upper_ = points.back().x + reach;
    hull_.reset(std::move(points), lower_, upper_);

    for (int tries = 0; tries < 200; ++tries) {
      const Hull::Point proposal = hull_.draw(stream());
      const Hull::Point next = at(i, proposal.x);
      if (proposal.height - stream().exponential() > next.height) {
        refine(i, next, proposal.height);
        continue;
      }
      if (current.x < lower_ || current.x > upper_) return current;
      const double log_ratio = std::max(0.0, next.height - proposal.height) -
                               std::max(0.0, current.height - hull_.upper(current.x));
      return log_ratio + stream().exponential() > 0 ? next : current;
    }
    return current;
  }

  void refine(std::size_t i, Hull::Point rejected, double height) {
    const bool outside = hull_.lower(rejected.x) == -kInf;
    if (rejected.height == -kInf && outside) {
      (rejected.x < hull_.points()[0].x ? lower_ : upper_) = rejected.x;
      return hull_.cut_at(rejected.x);
    }
    if (rejected.height > -kInf && !hull_.insert(rejected) && rejected.height < height - 1) {
      const Hull::Point middle = at(i, hull_.middle_around(rejected.x));
      if (middle.height > -kInf) hull_.insert(middle);
    }
  }

  Hull hull_;
  double lower_ = 0;
  double upper_ = 0;
};

}  // namespace

KernelFactory slice_kernel(double width) {
  return [width](Setting setting) { return std::make_unique<Slice>(setting, width); };
}

KernelFactory arms_kernel() {
  return [](Setting setting) { return std::make_unique<Arms>(setting); };
}

}  // namespace stochsim
