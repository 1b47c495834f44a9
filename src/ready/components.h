// What models made of normal components share.
#pragma once

#include <vector>

#include "estimate/moments.h"
#include "parallel/watch.h"
#include "random/stream.h"

namespace stochsim {

struct Component {
  double weight, mean, precision;

  void persist(Archive& archive) { archive(weight, mean, precision); }
};

using Components = std::vector<Component>;

// Richardson and Green's (1997) hierarchy: weights ~ Dirichlet(concentration), means ~
// N(centre, spread^2), precisions ~ Gamma(shape, rate), and rate ~ Gamma(rate_shape, rate_rate).
struct MixturePrior {
  double concentration, centre, spread, shape, rate_shape, rate_rate;

  double draw_rate(const Components& components, Stream& stream) const;
  // Draws the mean and then the precision, given the data that the component holds.
  void update(Component& component, const Moments& group, double rate, Stream& stream) const;
  // Of the mean and the precision.
  double log_density(const Component& component, double rate) const;
};

struct ComponentModel {
  std::vector<double> data;
  MixturePrior prior;
  // If set, the data only say where to start.
  bool prior_only;
};

// Never quite 0.
double draw_gamma(Stream& stream, double shape, double rate = 1);

// Of numbers from 0 to 1e150.
double log_product(const double* x, std::size_t n);

// Each component's share of each observation, up to a factor for the observation.
class Shares {
 public:
  Shares(const std::vector<double>& data, bool used, Watch& watch)
      : data_(data.data()), size_(used ? data.size() : 0), watch_(&watch) {}

  void compute(const Components& components);
  std::size_t size() const { return size_; }
  double* of(std::size_t component) { return shares_.data() + component * size_; }
  double total(std::size_t i) const { return totals_[i]; }
  // The sum of the logs of those factors.
  double log_scale() const { return arrays().sum(largest_.data(), size_); }
  double log_likelihood() const { return log_scale() + log_product(totals_.data(), size_); }

 private:
  const double* data_;
  std::size_t size_;
  Watch* watch_;
  std::vector<double> shares_, largest_, totals_;
};

// Means at a random quantile from each of equal slices of the data, or at any quantiles.
Components starting_components(std::vector<double> data, std::size_t count, bool sliced,
                               Stream& stream);

void sort_by_mean(Components& components);

}  // namespace stochsim
