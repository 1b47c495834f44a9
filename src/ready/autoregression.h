// A stationary autoregression, through the reciprocal roots of its polynomial (Huerta and West,
// 1999). Given the order, the number of complex pairs is uniform, and so is each root within the
// unit interval or disc. The noise's variance has the prior 1 / variance, and is integrated out.
#pragma once

#include "jump/varying.h"

namespace stochsim {

struct Autoregression {
  std::size_t most;
  // Sums of products of the series at lags 0 to `most`, over the same `count` times.
  std::vector<double> products;
  // 0 switches the likelihood off.
  double count;
};

// Its moves are the births of a real root and of a complex pair. It records the number of pairs,
// the noise's standard deviation, and `most` coefficients, which are 0 beyond the order.
VaryingFactory autoregression(const Autoregression& model);

}  // namespace stochsim
