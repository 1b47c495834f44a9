#include <algorithm>
#include <optional>
#include <vector>

#include "bindings.h"
#include "parallel/failure.h"
#include "smc/bootstrap.h"
#include "smc/filter.h"

namespace stochsim {
namespace {

// The R function takes a matrix of states and the time, and returns a matrix of results, each with
// a row for each particle.
class CallbackFunction final : public ParticleFunction {
 public:
  CallbackFunction(SEXP function, std::size_t in_size, std::size_t out_size, Watch& watch)
      : function_(function), in_size_(in_size), out_size_(out_size), watch_(watch) {}

  void apply(const Batch& batch) override {
    watch_.look();
    Rcpp::NumericMatrix states(static_cast<int>(batch.count), static_cast<int>(in_size_));
    for (std::size_t j = 0; j < in_size_; ++j) {
      std::copy_n(batch.in.data + j * batch.in.stride, batch.count,
                  states.begin() + j * batch.count);
    }
    const Rcpp::NumericVector result = function_(states, batch.time + 1);
    if (static_cast<std::size_t>(result.size()) != batch.count * out_size_) {
      throw Failure("program", "a callback's result has a bad size");
    }
    for (std::size_t j = 0; j < out_size_; ++j) {
      std::copy_n(result.begin() + j * batch.count, batch.count,
                  batch.out.data + j * batch.out.stride);
    }
  }

 private:
  Rcpp::Function function_;
  std::size_t in_size_, out_size_;
  Watch& watch_;
};

// `source` is an R function or a program.
class FunctionFactory {
 public:
  FunctionFactory(SEXP source, std::size_t in_size, std::size_t out_size, const Series& series)
      : source_(source), in_size_(in_size), out_size_(out_size), series_(series) {
    if (Rf_isFunction(source)) return;
    plan_ = Plan::for_block(as_program(source), in_size == 0 ? 0 : 1);
    plan_->require_inputs(in_size, 1 + series.width + series.parameters.size());
    if (plan_->result_size() != out_size) throw Failure("program", "its result has a bad size");
  }

  std::unique_ptr<ParticleFunction> make(Watch& watch) const {
    if (plan_) return std::make_unique<ProgramFunction>(*plan_, series_, watch);
    return std::make_unique<CallbackFunction>(source_, in_size_, out_size_, watch);
  }

 private:
  SEXP source_;
  std::size_t in_size_, out_size_;
  const Series& series_;
  std::optional<Plan> plan_;
};

Rcpp::List wrap_result(const FilterResult& result) {
  using Rcpp::Named;
  return Rcpp::List::create(Named("increments") = result.increments,
                            Named("ess") = result.effective_sizes,
                            Named("resampled") = result.resampled, Named("mean") = result.means,
                            Named("sd") = result.sds);
}

}  // namespace
}  // namespace stochsim

// `model` is the list that R's bind_state_space() makes. Returns a list for each replicate.
// [[Rcpp::export(rng = false)]]
SEXP cpp_particle_filter(const Rcpp::List& model, const Rcpp::NumericMatrix& y,
                         const Rcpp::List& settings, const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const Series series{y.begin(), static_cast<std::size_t>(y.nrow()),
                        static_cast<std::size_t>(y.ncol()), model["parameters"]};
    const std::size_t size = as_count(model["state_size"]);
    FilterSettings filter{as_count(settings["particles"]), series.times, size,
                          settings["threshold"]};
    std::function<void(std::size_t)> begin;
    if (!Rf_isNull(model["begin"])) {
      filter.block_size = filter.particles;
      begin = Rcpp::Function(model["begin"]);
    }
    const FunctionFactory initial(model["initial"], 0, size, series);
    const FunctionFactory transition(model["transition"], size, size, series);
    const FunctionFactory observation(model["observation"], size, 1, series);
    const ModelFactory factory = [&](Watch& watch) {
      return bootstrap_model({initial.make(watch), transition.make(watch), observation.make(watch)},
                             series, size);
    };
    std::vector<StreamKey> keys;
    for (std::size_t r = 0; r < as_count(settings["replicates"]); ++r) {
      keys.push_back(as_key(run).child(r));
    }
    std::vector<FilterResult> results;
    run_team(run, [&](Team& team) { results = run_filters(factory, filter, keys, team, begin); });
    Rcpp::List out(results.size());
    std::transform(results.begin(), results.end(), out.begin(), wrap_result);
    return out;
  });
}
