#include "ready/ising.h"

#include <algorithm>
#include <cstdint>

namespace stochsim {

Lattice::Lattice(const IsingModel& model)
    : model_(model),
      stride_(model.rows + 2),
      spins_(stride_ * (model.columns + 2)),
      noise_(model.rows) {
  for (std::size_t pixel = 0; pixel < model.field.size(); ++pixel) {
    places_.push_back((pixel / model.rows + 1) * stride_ + pixel % model.rows + 1);
  }
}

void Lattice::redraw(Stream& stream) {
  for (std::size_t colour = 0; colour < 2; ++colour) {
    for (std::size_t column = 0; column < model_.columns; ++column) {
      const std::size_t first = (column + colour) % 2;
      const std::size_t count = (model_.rows + 1 - first) / 2;
      stream.logistics(noise_.data(), count);
      for (std::size_t k = 0; k < count; ++k) {
        const std::size_t pixel = column * model_.rows + first + 2 * k;
        spin(pixel) = 2 * static_cast<int>(noise_[k] < log_odds(pixel)) - 1;
      }
    }
  }
}

double Lattice::ones() const {
  return static_cast<double>(std::count(spins_.begin(), spins_.end(), 1));
}

double Lattice::disagreements() const {
  std::int64_t count = 0;
  for (const std::size_t at : places_) {
    count +=
        (spins_[at] == -spins_[at + 1] ? 1 : 0) + (spins_[at] == -spins_[at + stride_] ? 1 : 0);
  }
  return static_cast<double>(count);
}

namespace {

class IsingWalker final : public Walker {
 public:
  IsingWalker(const IsingModel& model, bool metropolis, const std::vector<double>& start,
              Stream& stream, Watch& watch)
      : lattice_(model),
        pixels_(model.field.size()),
        metropolis_(metropolis),
        start_(start),
        stream_(stream),
        watch_(watch),
        totals_(pixels_) {}

  void start(std::size_t /*warmup*/) override {
    for (std::size_t pixel = 0; pixel < pixels_; ++pixel) {
      lattice_.spin(pixel) = (start_.empty() ? stream_.uniform() : start_[pixel]) > 0.5 ? 1 : -1;
    }
  }

  void step() override {
    watch_.spend(static_cast<std::int64_t>(8 * pixels_));
    if (metropolis_) {
      flip_at_random();
    } else {
      lattice_.redraw(stream_);
    }
    sweeps_ += 1;
    for (std::size_t pixel = 0; pixel < pixels_; ++pixel) totals_[pixel] += lattice_.spin(pixel);
  }

  void end_warmup() override {
    std::fill(totals_.begin(), totals_.end(), 0);
    sweeps_ = flips_ = 0;
  }

  const double* record() override {
    record_[0] = lattice_.disagreements();
    record_[1] = lattice_.ones();
    return record_;
  }

  std::vector<Report> reports() const override {
    std::vector<double> mean, last;
    for (std::size_t pixel = 0; pixel < pixels_; ++pixel) {
      mean.push_back((totals_[pixel] / sweeps_ + 1) / 2);
      last.push_back(lattice_.spin(pixel) > 0 ? 1 : 0);
    }
    return {{{"acceptance", {metropolis_ ? flips_ / sweeps_ / pixels_ : 1}},
             {"mean", mean},
             {"last", last}}};
  }

  void persist(Archive& archive) override {
    for (std::size_t pixel = 0; pixel < pixels_; ++pixel)
      archive(lattice_.spin(pixel), totals_[pixel]);
    archive(sweeps_, flips_);
  }

 private:
  // In a fixed order, or in a fixed number, flips that are certain could cycle for ever.
  void flip_at_random() {
    int flips = 0;
    for (std::size_t left = pixels_ - 1 + stream_.below(3); left > 0; --left) {
      const std::size_t pixel = stream_.below(pixels_);
      int& spin = lattice_.spin(pixel);
      const int flip = static_cast<int>(spin * lattice_.log_odds(pixel) < stream_.exponential());
      spin *= 1 - 2 * flip;
      flips += flip;
    }
    flips_ += flips;
  }

  Lattice lattice_;
  std::size_t pixels_;
  bool metropolis_;
  const std::vector<double>& start_;
  Stream& stream_;
  Watch& watch_;
  std::vector<double> totals_;
  double sweeps_ = 0;
  double flips_ = 0;
  double record_[2] = {};
};

}  // namespace

WalkerFactory ising_walker(const IsingModel& model, bool metropolis,
                           const std::vector<double>& start) {
  return [=](std::size_t /*chain*/, Stream& stream, Watch& watch) {
    return std::make_unique<IsingWalker>(model, metropolis, start, stream, watch);
  };
}

}  // namespace stochsim
