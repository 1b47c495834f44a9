#include "ready/ising.h"

#include <algorithm>
#include <cstdint>

namespace stochsim {
namespace {

// Spins are -1 and 1, inside a border of zeros that stands for the missing neighbours.
class IsingWalker final : public Walker {
 public:
  IsingWalker(const IsingModel& model, bool metropolis, const std::vector<double>& start,
              Stream& stream, Watch& watch)
      : model_(model),
        metropolis_(metropolis),
        stream_(stream),
        watch_(watch),
        stride_(model.rows + 2),
        spins_(stride_ * (model.columns + 2)),
        noise_(model.rows),
        totals_(model.field.size()) {
    for (std::size_t pixel = 0; pixel < totals_.size(); ++pixel) {
      places_.push_back((pixel / model.rows + 1) * stride_ + pixel % model.rows + 1);
      spins_[places_.back()] = (start.empty() ? stream.uniform() : start[pixel]) > 0.5 ? 1 : -1;
    }
  }

  void start(std::size_t /*warmup*/) override {}

  void step() override {
    watch_.spend(static_cast<std::int64_t>(8 * places_.size()));
    if (metropolis_) {
      flip_at_random();
    } else {
      redraw_colour(0);
      redraw_colour(1);
    }
    sweeps_ += 1;
    for (std::size_t pixel = 0; pixel < places_.size(); ++pixel)
      totals_[pixel] += spins_[places_[pixel]];
  }

  void end_warmup() override {
    std::fill(totals_.begin(), totals_.end(), 0);
    sweeps_ = flips_ = 0;
  }

  const double* record() override {
    std::int64_t disagreements = 0;
    std::int64_t ones = 0;
    for (const std::size_t at : places_) {
      const int spin = spins_[at];
      disagreements += (spin == -spins_[at + 1] ? 1 : 0) + (spin == -spins_[at + stride_] ? 1 : 0);
      ones += (spin + 1) / 2;
    }
    record_[0] = static_cast<double>(disagreements);
    record_[1] = static_cast<double>(ones);
    return record_;
  }

  std::vector<Report> reports() const override {
    Report report{{"acceptance", {metropolis_ ? flips_ / sweeps_ / places_.size() : 1}}};
    for (std::size_t pixel = 0; pixel < places_.size(); ++pixel) {
      report["mean"].push_back((static_cast<double>(totals_[pixel]) / sweeps_ + 1) / 2);
      report["last"].push_back(spins_[places_[pixel]] > 0 ? 1 : 0);
    }
    return {report};
  }

 private:
  // The log odds of a one, given the rest.
  double log_odds(std::size_t pixel) const {
    const int* at = &spins_[places_[pixel]];
    return model_.field[pixel] + model_.theta * (at[-1] + at[1] + *(at - stride_) + at[stride_]);
  }

  void redraw_colour(std::size_t colour) {
    for (std::size_t column = 0; column < model_.columns; ++column) {
      const std::size_t first = (column + colour) % 2;
      const std::size_t count = (model_.rows + 1 - first) / 2;
      stream_.logistics(noise_.data(), count);
      for (std::size_t k = 0; k < count; ++k) {
        const std::size_t pixel = column * model_.rows + first + 2 * k;
        spins_[places_[pixel]] = 2 * static_cast<int>(noise_[k] < log_odds(pixel)) - 1;
      }
    }
  }

  // In a fixed order, or in a fixed number, flips that are certain could cycle for ever.
  void flip_at_random() {
    int flips = 0;
    for (std::size_t left = places_.size() - 1 + stream_.below(3); left > 0; --left) {
      const std::size_t pixel = stream_.below(places_.size());
      int& spin = spins_[places_[pixel]];
      const int flip = static_cast<int>(spin * log_odds(pixel) < stream_.exponential());
      spin *= 1 - 2 * flip;
      flips += flip;
    }
    flips_ += flips;
  }

  const IsingModel& model_;
  bool metropolis_;
  Stream& stream_;
  Watch& watch_;
  std::size_t stride_;
  std::vector<int> spins_;
  std::vector<std::size_t> places_;
  std::vector<double> noise_;
  std::vector<std::int64_t> totals_;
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
