// Monte Carlo integration in constant memory.
#pragma once

#include <vector>

#include "estimate/covariance.h"
#include "estimate/moments.h"
#include "integrate/design.h"
#include "parallel/team.h"

namespace stochsim {

struct Integrand {
  // From a design's uniforms, which may be none, to a draw. Empty if the functions need no draw.
  RowFactory source;
  // Functions of the draw. Their results lie side by side, and the controls come last.
  std::vector<RowFactory> functions;
  std::vector<double> control_means;
};

// What is known of one number of the functions' results, over all points.
struct Spread {
  Moments moments;
  double smallest, largest;
  // The heavier tail's Pareto shape.
  double tail_shape;
};

struct Integral {
  // The means over units, before any control is applied.
  Covariance units;
  MeanEstimate mean;
  std::vector<Spread> spreads;
  // The run so far, at intervals: the points used, the estimates, and their variances.
  std::vector<double> trace;
};

// For a run that is shared among processes. Each does every so many pieces and saves what they come
// to; then one adds those up, just as if it had done them all.
struct Shards {
  // Of this process, and of all that do pieces.
  std::size_t index = 0;
  std::size_t count = 1;
  Archive* output = nullptr;
  std::vector<Archive> inputs{};
};

// With an `output` the result is empty. Fails with "not_finite" at a draw where a result is.
// Progress is in points.
Integral integrate(const Integrand& integrand, const Design& design, std::uint64_t units,
                   StreamKey key, Team& team, Shards shards = {});

}  // namespace stochsim
