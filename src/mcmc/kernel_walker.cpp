#include "mcmc/kernel_walker.h"

#include <utility>

#include "parallel/failure.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

// -Inf, with no call, where the constraints are broken.
class Constrained final : public PointFunction {
 public:
  Constrained(std::unique_ptr<PointFunction> density, const Transform& transform)
      : density_(std::move(density)), transform_(transform) {}

  const double* evaluate(const double* point) override {
    static constexpr double kOutside = -kInf;
    return transform_.contains(point) ? density_->evaluate(point) : &kOutside;
  }

  double differentiate(const double* point, double* gradient, std::size_t output) override {
    return transform_.contains(point) ? density_->differentiate(point, gradient, output) : -kInf;
  }

 private:
  std::unique_ptr<PointFunction> density_;
  const Transform& transform_;
};

std::unique_ptr<PointFunction> density_of(const Sampler& sampler, Stream& stream, Watch& watch) {
  if (!sampler.density) return nullptr;
  auto density = sampler.density.make(stream, watch);
  if (sampler.free || sampler.transform->is_identity()) return density;
  return std::make_unique<Constrained>(std::move(density), *sampler.transform);
}

class KernelWalker final : public Walker {
 public:
  KernelWalker(const Sampler& sampler, std::size_t chain, Stream& stream, Watch& watch)
      : sampler_(sampler),
        first_(sampler.starts[chain]),
        identity_(Transform::identity(first_.size())),
        transform_(sampler.free ? *sampler.transform : identity_),
        target_(density_of(sampler, stream, watch), transform_),
        kernel_(sampler.kernel({target_, stream, watch})),
        chosen_(sampler.stored.size()) {
    if (sampler.store) store_ = sampler.store.make(stream, watch);
  }

  void start(std::size_t warmup) override {
    state_.position.resize(target_.dimension());
    transform_.release(first_.data(), state_.position.data());
    state_.log_density = sampler_.density ? target_.log_density(state_.position.data()) : kNaN;
    if (state_.log_density == -kInf) throw Failure("start", "", {{"point", first_}});
    target_.set_warming_up(true);
    kernel_->start(state_, {warmup, sampler_.disperse});
  }

  void step() override { kernel_->step(state_); }
  void adapt(std::size_t done) override { kernel_->adapt(state_, done); }

  void end_warmup() override {
    kernel_->end_warmup();
    target_.set_warming_up(false);
  }

  const double* record() override {
    const double* point = target_.point(state_.position.data());
    if (store_) return store_->evaluate(point);
    for (std::size_t k = 0; k < chosen_.size(); ++k) chosen_[k] = point[sampler_.stored[k]];
    return chosen_.empty() ? point : chosen_.data();
  }

  std::vector<Report> reports() const override {
    std::vector<Report> reports;
    kernel_->report(reports);
    reports[0]["undefined"] = {static_cast<double>(target_.undefined())};
    return reports;
  }

 private:
  const Sampler& sampler_;
  const std::vector<double>& first_;
  Transform identity_;
  const Transform& transform_;
  Target target_;
  std::unique_ptr<Kernel> kernel_;
  std::unique_ptr<PointFunction> store_;
  std::vector<double> chosen_;
  State state_;
};

}  // namespace

WalkerFactory kernel_walker(const Sampler& sampler) {
  return [sampler](std::size_t chain, Stream& stream, Watch& watch) {
    return std::make_unique<KernelWalker>(sampler, chain, stream, watch);
  };
}

}  // namespace stochsim
