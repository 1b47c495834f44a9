#include "ready/mixture.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "random/special.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

// Updates draw the allocations; jumps sum them out. Components are kept in the order of their
// means.
class Mixture final : public Varying {
 public:
  Mixture(const ComponentModel& model, std::size_t size, std::size_t most, bool splits,
          Stream& stream, Watch& watch)
      : data_(model.data),
        prior_(model.prior),
        most_(most),
        splits_(splits),
        stream_(stream),
        shares_(data_, !model.prior_only, watch),
        spare_(shares_),
        components_(starting_components(data_, size, true, stream)),
        rate_(prior_.shape / components_[0].precision) {}

  std::size_t size() const override { return components_.size(); }

  void update() override {
    rate_ = prior_.draw_rate(components_, stream_);
    refresh();
    groups_.assign(size(), {});
    for (std::size_t i = 0; i < shares_.size(); ++i) {
      double rest = stream_.uniform() * shares_.total(i);
      std::size_t chosen = 0;
      for (std::size_t j = 0; j + 1 < size(); ++j) chosen += (rest -= shares_.of(j)[i]) > 0 ? 1 : 0;
      groups_[chosen].merge({1, data_[i], 0});
    }
    double total = 0;
    for (std::size_t j = 0; j < size(); ++j) {
      total += components_[j].weight =
          draw_gamma(stream_, prior_.concentration + groups_[j].weight);
      prior_.update(components_[j], groups_[j], rate_, stream_);
    }
    for (Component& c : components_) c.weight /= total;
    sort_by_mean(components_);
    fresh_ = false;
  }

  std::vector<std::size_t> kinds() const override {
    return std::vector<std::size_t>(splits_ ? 2 : 1, 1);
  }

  std::size_t ways_to_shrink(std::size_t kind) const override {
    return size() == 1 ? 0 : size() - kind;
  }

  double grow(std::size_t kind) override { return kind == 0 ? birth() : split(); }
  double shrink(std::size_t kind, std::size_t way) override {
    return kind == 0 ? death(way) : merge(way);
  }

  void accept() override {
    components_.swap(candidate_);
    fresh_ = false;
  }

  void record(double* out) const override {
    for (std::size_t j = 0; j < size(); ++j) {
      out[j] = components_[j].weight;
      out[most_ + j] = components_[j].mean;
      out[2 * most_ + j] = 1 / std::sqrt(components_[j].precision);
    }
  }

  void persist(Archive& archive) override {
    archive(components_, rate_);
    fresh_ = false;
  }

 private:
  void refresh() {
    if (fresh_) return;
    shares_.compute(components_);
    log_likelihood_ = shares_.log_likelihood();
    fresh_ = true;
  }

  double log_likelihood_ratio() {
    refresh();
    spare_.compute(candidate_);
    return spare_.log_likelihood() - log_likelihood_;
  }

  double draw_beta(double a, double b) {
    const double first = draw_gamma(stream_, a);
    return std::min(first / (first + draw_gamma(stream_, b)), 1 - 1e-15);
  }

  // The newcomer is drawn from the prior, so the ratio is the likelihood's.
  double birth() {
    const double share = prior_.concentration;
    Component born{draw_beta(share, share * static_cast<double>(size())), 0, 0};
    prior_.update(born, {}, rate_, stream_);
    candidate_ = components_;
    for (Component& c : candidate_) c.weight *= 1 - born.weight;
    candidate_.push_back(born);
    sort_by_mean(candidate_);
    return log_likelihood_ratio();
  }

  double death(std::size_t j) {
    refresh();
    candidate_ = components_;
    candidate_.erase(candidate_.begin() + static_cast<std::ptrdiff_t>(j));
    double left = 0;
    for (const Component& c : candidate_) left += c.weight;
    for (Component& c : candidate_) c.weight /= left;
    others_.assign(shares_.size(), 0);
    for (std::size_t m = 0; m < size(); ++m) {
      if (m != j) arrays().add_scaled(1 / left, shares_.of(m), others_.data(), others_.size());
    }
    return shares_.log_scale() + log_product(others_.data(), others_.size()) - log_likelihood_;
  }

  // The two parts keep the whole's first two moments, and must be neighbours.
  double split() {
    const std::size_t j = stream_.below(size());
    const Component whole = components_[j];
    const double share = draw_beta(2, 2);
    const double gap = draw_beta(2, 2);
    const double spread = stream_.uniform();
    const double step = gap / std::sqrt(whole.precision);
    const double odds = std::sqrt((1 - share) / share);
    const double precision = whole.precision / (1 - gap * gap);
    const Component low{whole.weight * share, whole.mean - step * odds, precision * share / spread};
    const Component high{whole.weight * (1 - share), whole.mean + step / odds,
                         precision * (1 - share) / (1 - spread)};
    if (j > 0 && components_[j - 1].mean > low.mean) return -kInf;
    if (j + 1 < size() && components_[j + 1].mean < high.mean) return -kInf;
    candidate_ = components_;
    candidate_[j] = high;
    candidate_.insert(candidate_.begin() + static_cast<std::ptrdiff_t>(j), low);
    return log_likelihood_ratio() + log_split_ratio(whole, low, high, size());
  }

  double merge(std::size_t j) {
    const Component low = components_[j];
    const Component high = components_[j + 1];
    const double weight = low.weight + high.weight;
    const double share = low.weight / weight;
    const double distance = high.mean - low.mean;
    const double variance = share / low.precision + (1 - share) / high.precision +
                            share * (1 - share) * distance * distance;
    const Component whole{weight, high.mean - share * distance, 1 / variance};
    candidate_ = components_;
    candidate_[j + 1] = whole;
    candidate_.erase(candidate_.begin() + static_cast<std::ptrdiff_t>(j));
    return log_likelihood_ratio() - log_split_ratio(whole, low, high, size() - 1);
  }

  // Prior, proposal and Jacobian, for one of `count` components, in terms of precisions.
  double log_split_ratio(Component whole, Component low, Component high, std::size_t count) const {
    const double share = low.weight / whole.weight;
    const double rest = high.weight / whole.weight;
    const double distance = high.mean - low.mean;
    const double gap = distance * std::sqrt(whole.precision * share * rest);
    const double within = whole.precision * (share / low.precision + rest / high.precision);
    const double spread = whole.precision * share / low.precision / within;
    const double a = prior_.concentration;
    const auto k = static_cast<double>(count);
    const double weights = (a - 1) * std::log(low.weight * rest) - special::log_gamma(a) -
                           special::log_gamma(k * a) + special::log_gamma((k + 1) * a);
    const double proposal = 36 * share * rest * gap * (1 - gap);
    const double jacobian = whole.weight * distance * low.precision / whole.precision *
                            high.precision / (gap * within * spread * (1 - spread));
    return weights + prior_.log_density(low, rate_) + prior_.log_density(high, rate_) -
           prior_.log_density(whole, rate_) + std::log((k + 1) * jacobian / proposal);
  }

  const std::vector<double>& data_;
  MixturePrior prior_;
  std::size_t most_;
  bool splits_;
  Stream& stream_;
  Shares shares_, spare_;
  Components components_, candidate_;
  double rate_;
  std::vector<Moments> groups_;
  std::vector<double> others_;
  // Whether `shares_` and the log-likelihood are those of `components_`.
  bool fresh_ = false;
  double log_likelihood_ = 0;
};

}  // namespace

VaryingFactory normal_mixture(const ComponentModel& model, std::size_t most, bool splits) {
  return [=](std::size_t size, Stream& stream, Watch& watch) {
    return std::make_unique<Mixture>(model, size, most, splits, stream, watch);
  };
}

}  // namespace stochsim
