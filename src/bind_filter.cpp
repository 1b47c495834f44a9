#include <algorithm>
#include <vector>

#include "bindings.h"
#include "parallel/failure.h"
#include "smc/bootstrap.h"
#include "smc/filter.h"

namespace stochsim {
namespace {

Rcpp::List wrap_result(const FilterResult& result) {
  using Rcpp::Named;
  return Rcpp::List::create(Named("increments") = result.increments,
                            Named("ess") = result.effective_sizes,
                            Named("resampled") = result.resampled, Named("mean") = result.means,
                            Named("sd") = result.sds);
}

}  // namespace
}  // namespace stochsim

// Returns a list for each replicate.
// [[Rcpp::export(rng = false)]]
SEXP cpp_particle_filter(const Rcpp::List& routines, const Rcpp::NumericMatrix& y,
                         const std::vector<double>& parameters, const Rcpp::List& settings,
                         const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const Series series{y.begin(), static_cast<std::size_t>(y.nrow()),
                        static_cast<std::size_t>(y.ncol()), parameters};
    const StateSpaceFunctions functions{as_row_function(routines["initial"]),
                                        as_row_function(routines["transition"]),
                                        as_row_function(routines["observation"])};
    FilterSettings filter{as_count(settings["particles"]), series.times, functions.initial.out_size,
                          settings["threshold"]};
    if (!Rf_isNull(run["begin"])) filter.block_size = filter.particles;
    const ModelFactory factory = bootstrap_model(functions, series);
    std::vector<StreamKey> keys;
    for (std::size_t r = 0; r < as_count(settings["replicates"]); ++r) {
      keys.push_back(as_key(run).child(r));
    }
    std::vector<FilterResult> results;
    run_team(run, [&](Team& team) { results = run_filters(factory, filter, keys, team); });
    Rcpp::List out(results.size());
    std::transform(results.begin(), results.end(), out.begin(), wrap_result);
    return out;
  });
}
