#include "ready/finite_chain.h"

#include "simd/arrays.h"

namespace stochsim {

std::vector<double> stationary_law(std::vector<double> matrix, std::size_t states, Watch& watch) {
  const auto column = [&](std::size_t j) { return &matrix[j * states]; };
  for (std::size_t last = states - 1; last > 0; --last) {
    watch.spend(static_cast<std::int64_t>(last * last / 4));
    double leaving = 0;
    for (std::size_t j = 0; j < last; ++j) leaving += column(j)[last];
    for (std::size_t i = 0; i < last; ++i) column(last)[i] /= leaving;
    for (std::size_t j = 0; j < last; ++j) {
      arrays().add_scaled(column(j)[last], column(last), column(j), last);
    }
  }
  std::vector<double> law{1};
  for (std::size_t j = 1; j < states; ++j) {
    law.push_back(arrays().dot(law.data(), column(j), j));
    const double total = 1 + law.back();
    for (double& share : law) share /= total;
  }
  return law;
}

}  // namespace stochsim
