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
  Bootstrap(StateSpaceFunctions functions, const Series& series, std::size_t state_size)
      : functions_(std::move(functions)), series_(series), state_size_(state_size) {}

  void initialise(const Batch& batch) override { run(*functions_.initial, kInitial, batch); }
  void move(const Batch& batch) override { run(*functions_.transition, kTransition, batch); }
  void weigh(const Batch& batch) override { run(*functions_.observation, kObservation, batch); }

  bool weighs(std::size_t time) const override {
    for (std::size_t j = 0; j < series_.width; ++j) {
      if (!std::isnan(series_.observations[j * series_.times + time])) return true;
    }
    return false;
  }

 private:
  // As R numbers them in its messages.
  enum Role { kInitial = 1, kTransition, kObservation };

  void run(ParticleFunction& function, Role role, const Batch& batch) const {
    try {
      function.apply(batch);
      for (std::size_t j = 0; j < (role == kObservation ? 1 : state_size_); ++j) {
        const double largest = arrays().max(batch.out.data + j * batch.out.stride, batch.count);
        if (std::isnan(largest)) throw Failure("particle", "NaN");
        if (role == kObservation && largest == kInf) throw Failure("particle", "Inf");
      }
    } catch (Failure& failure) {
      failure.note("role", {static_cast<double>(role)});
      failure.note("time", {static_cast<double>(batch.time + 1)});
      throw;
    }
  }

  StateSpaceFunctions functions_;
  const Series& series_;
  std::size_t state_size_;
};

}  // namespace

ProgramFunction::ProgramFunction(const Plan& plan, const Series& series, Watch& watch)
    : machine_(plan, watch), series_(series), shared_(1 + series.width) {
  shared_.insert(shared_.end(), series.parameters.begin(), series.parameters.end());
}

void ProgramFunction::apply(const Batch& batch) {
  if (const auto time = static_cast<double>(batch.time + 1); time != shared_[0]) {
    shared_[0] = time;
    for (std::size_t j = 0; j < series_.width; ++j) {
      shared_[1 + j] = series_.observations[j * series_.times + batch.time];
    }
    machine_.set_shared(shared_.data());
  }
  machine_.run(batch.in, batch.out, batch.count, batch.stream);
}

std::unique_ptr<FeynmanKac> bootstrap_model(StateSpaceFunctions functions, const Series& series,
                                            std::size_t state_size) {
  return std::make_unique<Bootstrap>(std::move(functions), series, state_size);
}

}  // namespace stochsim
