#include "smc/bootstrap.h"

#include <cmath>
#include <utility>

#include "parallel/failure.h"
#include "simd/arrays.h"
#include "simd/constants.h"

namespace stochsim {
namespace {

class Bootstrap final : public FeynmanKac {
 public:
  Bootstrap(const StateSpaceFunctions& functions, const Series& series, Watch& watch)
      : series_(series), state_size_(functions.initial.out_size), shared_(1 + series.width) {
    shared_.insert(shared_.end(), series.parameters.begin(), series.parameters.end());
    functions_[kInitial] = functions.initial.make(watch);
    functions_[kTransition] = functions.transition.make(watch);
    functions_[kObservation] = functions.observation.make(watch);
  }

  void initialise(const Batch& batch) override { run(kInitial, batch); }
  void move(const Batch& batch) override { run(kTransition, batch); }
  void weigh(const Batch& batch) override { run(kObservation, batch); }

  bool weighs(std::size_t time) const override {
    for (std::size_t j = 0; j < series_.width; ++j) {
      if (!std::isnan(series_.observations[j * series_.times + time])) return true;
    }
    return false;
  }

 private:
  enum Role { kInitial, kTransition, kObservation };

  void set_time(std::size_t time) {
    shared_[0] = static_cast<double>(time + 1);
    for (std::size_t j = 0; j < series_.width; ++j) {
      shared_[1 + j] = series_.observations[j * series_.times + time];
    }
    for (const auto& function : functions_) function->set_shared(shared_.data());
  }

  void run(Role role, const Batch& batch) {
    if (shared_[0] != static_cast<double>(batch.time + 1)) set_time(batch.time);
    try {
      functions_[role]->apply(batch.in, batch.out, batch.count, batch.stream);
      for (std::size_t j = 0; j < (role == kObservation ? 1 : state_size_); ++j) {
        const double largest = arrays().max(batch.out[j], batch.count);
        if (std::isnan(largest)) throw Failure("particle", "NaN");
        if (role == kObservation && largest == kInf) throw Failure("particle", "Inf");
      }
    } catch (Failure& failure) {
      failure.note("routine", {role + 1.0});
      failure.note("shared", shared_);
      throw;
    }
  }

  const Series& series_;
  std::size_t state_size_;
  std::vector<double> shared_;
  std::unique_ptr<RowFunction> functions_[3];
};

}  // namespace

ModelFactory bootstrap_model(const StateSpaceFunctions& functions, const Series& series) {
  return [functions, &series](Watch& watch) {
    return std::make_unique<Bootstrap>(functions, series, watch);
  };
}

}  // namespace stochsim
