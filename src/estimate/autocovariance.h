#pragma once

#include <cstddef>
#include <vector>

namespace stochsim {

// The autocovariance of several series of one length, each about its own mean, averaged over the
// series and with the length as divisor.
class Autocovariance {
 public:
  Autocovariance(const std::vector<const double*>& series, std::size_t length);
  double at(std::size_t lag);

 private:
  void transform();

  std::size_t length_;
  std::vector<double> centred_;
  std::vector<double> every_lag_;
};

}  // namespace stochsim
