#include <algorithm>
#include <utility>

#include "ready/mixture.h"

namespace stochsim {
namespace {

using Vector = std::vector<double>;

MixtureFit run_em(const Vector& data, Components components, std::size_t most, Watch& watch) {
  const std::size_t n = data.size();
  const double least_variance = 1e-10 * Moments::of(data.data(), nullptr, n).variance();
  Shares shares(data, true, watch);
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
