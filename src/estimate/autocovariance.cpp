#include "estimate/autocovariance.h"

#include <complex>
#include <unsupported/Eigen/FFT>

#include "estimate/moments.h"

namespace stochsim {

Autocovariance::Autocovariance(const std::vector<const double*>& series, std::size_t length)
    : length_(length) {
  centred_.reserve(series.size() * length);
  for (const double* x : series) {
    const double mean = Moments::of(x, nullptr, length).mean;
    for (std::size_t i = 0; i < length; ++i) centred_.push_back(x[i] - mean);
  }
}

// A chain that mixes needs few lags, and direct sums are then far cheaper than a transform.
double Autocovariance::at(std::size_t lag) {
  constexpr std::size_t kDirectLags = 400;
  double sum = 0;
  if (lag < kDirectLags) {
    for (std::size_t first = 0; first < centred_.size(); first += length_) {
      sum += arrays().dot(&centred_[first], &centred_[first + lag], length_ - lag);
    }
  } else {
    if (every_lag_.empty()) transform();
    sum = every_lag_[lag];
  }
  return sum / static_cast<double>(centred_.size());
}

void Autocovariance::transform() {
  std::size_t padded = 4;
  while (padded < 2 * length_) padded *= 2;
  Eigen::FFT<double> fft;
  std::vector<double> series(padded);
  std::vector<std::complex<double>> spectrum;
  std::vector<std::complex<double>> power(padded);
  for (std::size_t first = 0; first < centred_.size(); first += length_) {
    std::copy_n(&centred_[first], length_, series.begin());
    fft.fwd(spectrum, series);
    for (std::size_t i = 0; i < padded; ++i) power[i] += std::norm(spectrum[i]);
  }
  fft.inv(every_lag_, power);
}

}  // namespace stochsim
