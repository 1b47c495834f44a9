// The volatility filter, written for speed and for nothing else. It is compiled for the processor
// at hand with -ffast-math, so that its loops, exponentials included, become vector code.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <random>
#include <vector>

namespace {

constexpr int kLanes = 8;

// Eight xoshiro256+ generators side by side.
class Uniforms {
 public:
  Uniforms() {
    std::mt19937_64 seeds(std::random_device{}());
    for (auto& words : s_) std::generate_n(words, kLanes, std::ref(seeds));
  }

  void fill(double* __restrict out, int count) {
    for (int i = 0; i < count; i += kLanes) {
#pragma omp simd
      for (int k = 0; k < kLanes; ++k) {
        out[i + k] =
            static_cast<double>(static_cast<std::int64_t>((s_[0][k] + s_[3][k]) >> 11 | 1)) *
            0x1p-53;
        const std::uint64_t carried = s_[1][k] << 17;
        s_[2][k] ^= s_[0][k];
        s_[3][k] ^= s_[1][k];
        s_[1][k] ^= s_[2][k];
        s_[0][k] ^= s_[3][k];
        s_[2][k] ^= carried;
        s_[3][k] = s_[3][k] << 45 | s_[3][k] >> 19;
      }
    }
  }

 private:
  std::uint64_t s_[4][kLanes];
};

void fill_normals(Uniforms& uniforms, double* __restrict z, int count) {
  uniforms.fill(z, count);
  double* __restrict second = z + count / 2;
#pragma omp simd
  for (int i = 0; i < count / 2; ++i) {
    const double radius = std::sqrt(-2 * std::log(z[i]));
    const double angle = 2 * M_PI * second[i];
    z[i] = radius * std::cos(angle);
    second[i] = radius * std::cos(angle - M_PI / 2);
  }
}

}  // namespace

// The number of particles must be a multiple of 8.
extern "C" void filter_by_hand(const double* y, const int* times, const int* particles,
                               const double* parameters, double* log_likelihood) {
  const int n = *particles;
  const double mu = parameters[0];
  const double phi = parameters[1];
  const double sigma = parameters[2];
  Uniforms uniforms;
  std::vector<double> x(n), z(n), weights(n);
  std::vector<int> ancestors(n + 2);
  fill_normals(uniforms, z.data(), n);
  for (int i = 0; i < n; ++i) x[i] = mu + sigma / std::sqrt(1 - phi * phi) * z[i];
  for (int t = 0; t < *times; ++t) {
    const double square = y[t] * y[t];
    double largest = -1e300;
    for (int i = 0; i < n; ++i) {
      weights[i] = -0.5 * (x[i] + square * std::exp(-x[i]));
      largest = std::max(largest, weights[i]);
    }
    double total = 0;
    for (int i = 0; i < n; ++i) total += weights[i] = std::exp(weights[i] - largest);
    *log_likelihood += largest + std::log(total / n / std::sqrt(2 * M_PI));

    uniforms.fill(z.data(), kLanes);
    std::fill(ancestors.begin(), ancestors.end(), 0);
    double reached = z[0];
    for (int i = 0; i < n; ++i) {
      ancestors[static_cast<int>(reached)] = i;
      reached += weights[i] * (n / total);
    }
    for (int i = 0, latest = 0; i < n; ++i) weights[i] = x[latest = std::max(latest, ancestors[i])];
    fill_normals(uniforms, z.data(), n);
    for (int i = 0; i < n; ++i) x[i] = mu + phi * (weights[i] - mu) + sigma * z[i];
  }
}
