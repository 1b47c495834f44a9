#include "ready/mixture.h"

#include <algorithm>
#include <utility>

#include "estimate/moments.h"
#include "random/variates.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

using Vector = std::vector<double>;

// Each component's share of each observation, up to a factor for the observation.
class Shares {
 public:
  Shares(const Vector& data, Watch& watch) : data_(data), watch_(watch) {}

  void compute(const std::vector<Component>& components) {
    const std::size_t n = data_.size();
    watch_.spend(static_cast<std::int64_t>(8 * n * components.size()));
    shares_.resize(n * components.size());
    largest_.assign(n, -kInf);
    totals_.assign(n, 0);
    for (std::size_t j = 0; j < components.size(); ++j) {
      const Component c = components[j];
      const double constant = std::log(c.weight) + 0.5 * std::log(c.precision) - kLogSqrt2Pi;
      for (std::size_t i = 0; i < n; ++i) {
        of(j)[i] = constant - 0.5 * c.precision * (data_[i] - c.mean) * (data_[i] - c.mean);
        largest_[i] = std::max(largest_[i], of(j)[i]);
      }
    }
    for (std::size_t j = 0; j < components.size(); ++j) {
      arrays().add_scaled(-1, largest_.data(), of(j), n);
      arrays().exp_shifted(of(j), 0, of(j), n);
      arrays().add(of(j), totals_.data(), n);
    }
  }

  double* of(std::size_t component) { return shares_.data() + component * data_.size(); }
  double total(std::size_t i) const { return totals_[i]; }

  double log_likelihood() const {
    double sum = 0;
    for (std::size_t i = 0; i < data_.size(); ++i) sum += largest_[i] + std::log(totals_[i]);
    return sum;
  }

 private:
  const Vector& data_;
  Watch& watch_;
  Vector shares_, largest_, totals_;
};

// Means at a random quantile from each of equal slices of the data, or at any quantiles.
std::vector<Component> starting_components(Vector data, std::size_t count, bool sliced,
                                           Stream& stream) {
  std::sort(data.begin(), data.end());
  const auto k = static_cast<double>(count);
  const double variance = Moments::of(data.data(), nullptr, data.size()).variance();
  std::vector<Component> components;
  for (std::size_t j = 0; j < count; ++j) {
    const std::size_t place = stream.below(data.size());
    components.push_back(
        {1 / k, data[sliced ? (j * data.size() + place) / count : place], k * k / variance});
  }
  return components;
}

void sort_by_mean(std::vector<Component>& components) {
  std::sort(components.begin(), components.end(),
            [](const Component& a, const Component& b) { return a.mean < b.mean; });
}

class MixtureWalker final : public Walker {
 public:
  MixtureWalker(const Vector& data, std::size_t count, const MixturePrior& prior, Stream& stream,
                Watch& watch)
      : data_(data),
        prior_(prior),
        stream_(stream),
        shares_(data, watch),
        components_(starting_components(data, count, true, stream)),
        record_(3 * count) {}

  void start(std::size_t /*warmup*/) override {}

  void step() override {
    double precisions = 0;
    for (const Component& c : components_) precisions += c.precision;
    const double rate =
        gamma(prior_.rate_shape + prior_.shape * components_.size(), prior_.rate_rate + precisions);
    const std::vector<Moments> groups = allocate();
    double total = 0;
    for (std::size_t j = 0; j < groups.size(); ++j) {
      const Moments& group = groups[j];
      Component& c = components_[j];
      total += c.weight = gamma(prior_.concentration + group.weight, 1);
      const double pull = 1 / (prior_.spread * prior_.spread);
      const double precision = pull + group.weight * c.precision;
      c.mean = group.mean + (prior_.centre - group.mean) * pull / precision +
               stream_.normal() / std::sqrt(precision);
      const double squares = group.squares + group.weight * std::pow(group.mean - c.mean, 2);
      // Tied data can draw a component onto a point, and its precision towards overflow.
      c.precision =
          std::min(gamma(prior_.shape + group.weight / 2, rate + squares / 2), 1e100 * pull);
    }
    for (Component& c : components_) c.weight /= total;
    sort_by_mean(components_);
  }

  void end_warmup() override {}

  const double* record() override {
    const std::size_t count = components_.size();
    for (std::size_t j = 0; j < count; ++j) {
      record_[j] = components_[j].weight;
      record_[count + j] = components_[j].mean;
      record_[2 * count + j] = 1 / std::sqrt(components_[j].precision);
    }
    return record_.data();
  }

  std::vector<Report> reports() const override { return {{{"acceptance", {1}}}}; }

 private:
  double gamma(double shape, double rate) {
    return variates::draw(&variates::Samplers::gamma, stream_, shape, 1 / rate);
  }

  std::vector<Moments> allocate() {
    shares_.compute(components_);
    std::vector<Moments> groups(components_.size());
    for (std::size_t i = 0; i < data_.size(); ++i) {
      double rest = stream_.uniform() * shares_.total(i);
      std::size_t chosen = 0;
      for (std::size_t j = 0; j + 1 < groups.size(); ++j)
        chosen += (rest -= shares_.of(j)[i]) > 0 ? 1 : 0;
      groups[chosen].merge({1, data_[i], 0});
    }
    return groups;
  }

  const Vector& data_;
  MixturePrior prior_;
  Stream& stream_;
  Shares shares_;
  std::vector<Component> components_;
  Vector record_;
};

MixtureFit run_em(const Vector& data, std::vector<Component> components, std::size_t most,
                  Watch& watch) {
  const std::size_t n = data.size();
  const double least_variance = 1e-10 * Moments::of(data.data(), nullptr, n).variance();
  Shares shares(data, watch);
  MixtureFit fit{std::move(components), {}};
  for (;;) {
    shares.compute(fit.components);
    const double now = shares.log_likelihood();
    fit.converged = !fit.log_likelihoods.empty() && now - fit.log_likelihoods.back() < 1e-12 * n;
    fit.log_likelihoods.push_back(now);
    if (fit.converged || fit.log_likelihoods.size() > most) return fit;
    for (std::size_t j = 0; j < fit.components.size(); ++j) {
      for (std::size_t i = 0; i < n; ++i) shares.of(j)[i] /= shares.total(i);
      const Moments group = Moments::of(data.data(), shares.of(j), n);
      if (!(group.variance() > least_variance)) return {};
      fit.components[j] = {group.weight / n, group.mean, 1 / group.variance()};
    }
  }
}

}  // namespace

WalkerFactory mixture_walker(const std::vector<double>& data, std::size_t components,
                             const MixturePrior& prior) {
  return [=](std::size_t /*chain*/, Stream& stream, Watch& watch) {
    return std::make_unique<MixtureWalker>(data, components, prior, stream, watch);
  };
}

MixtureFit fit_mixture_by_em(const std::vector<double>& data, std::size_t components,
                             std::size_t most_iterations, Stream& stream, Watch& watch) {
  MixtureFit best;
  for (int start = 0; start < 20; ++start) {
    MixtureFit fit = run_em(data, starting_components(data, components, start % 2 == 0, stream),
                            most_iterations, watch);
    // Components that start alike stay alike, at a saddle of the likelihood.
    sort_by_mean(fit.components);
    const auto alike = [](const Component& a, const Component& b) { return a.mean == b.mean; };
    if (fit.log_likelihoods.empty() ||
        std::adjacent_find(fit.components.begin(), fit.components.end(), alike) !=
            fit.components.end()) {
      continue;
    }
    if (best.log_likelihoods.empty() || fit.log_likelihoods.back() > best.log_likelihoods.back()) {
      best = std::move(fit);
    }
  }
  return best;
}

}  // namespace stochsim
