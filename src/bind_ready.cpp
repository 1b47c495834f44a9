// The ready-made models that need no chains.
#include "bindings.h"
#include "ready/exact_filters.h"
#include "ready/finite_chain.h"
#include "ready/ising.h"
#include "ready/mixture.h"

stochsim::IsingModel stochsim::as_ising(const Rcpp::List& model) {
  const Rcpp::NumericMatrix field = model["field"];
  return {static_cast<std::size_t>(field.nrow()),
          static_cast<std::size_t>(field.ncol()),
          model["theta"],
          {field.begin(), field.end()}};
}

// `components` holds each one's weight, mean and precision.
// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_mixture_em(const std::vector<double>& data, int components, int iterations,
                          const Rcpp::List& run) {
  using namespace stochsim;
  using Rcpp::Named;
  Stream stream(as_key(run));
  MixtureFit fit;
  run_team(run, [&](Team& team) {
    fit = fit_mixture_by_em(data, components, iterations, stream, team.watch(0));
  });
  std::vector<double> values;
  for (const Component& c : fit.components)
    values.insert(values.end(), {c.weight, c.mean, c.precision});
  return Rcpp::List::create(Named("components") = values, Named("converged") = fit.converged,
                            Named("log_likelihoods") = fit.log_likelihoods);
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_stationary_law(const Rcpp::NumericMatrix& matrix, const Rcpp::List& run) {
  std::vector<double> law;
  stochsim::run_team(run, [&](stochsim::Team& team) {
    law = stationary_law({matrix.begin(), matrix.end()}, matrix.nrow(), team.watch(0));
  });
  return law;
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_kalman(const Rcpp::List& model, const std::vector<double>& y, const Rcpp::List& run) {
  using namespace stochsim;
  using Rcpp::Named;
  return guarded([&] {
    const LinearGaussian own{model["initial_mean"],   model["initial_var"],    model["intercept"],
                             model["transition"],     model["transition_var"], model["observation"],
                             model["observation_var"]};
    KalmanResult result;
    run_team(run, [&](Team& team) { result = kalman(own, y, team.watch(0)); });
    const auto wrap = [](const GaussianLaws& laws) {
      return Rcpp::List::create(Named("mean") = laws.means, Named("var") = laws.vars);
    };
    return Rcpp::List::create(Named("log_likelihood") = result.log_likelihood,
                              Named("filtered") = wrap(result.filtered),
                              Named("smoothed") = wrap(result.smoothed));
  });
}

// [[Rcpp::export(rng = false)]]
Rcpp::List cpp_forward_backward(const std::vector<double>& initial,
                                const std::vector<double>& transitions,
                                const std::vector<double>& log_densities, const Rcpp::List& run) {
  using namespace stochsim;
  using Rcpp::Named;
  HiddenMarkovResult result;
  run_team(run, [&](Team& team) {
    result = forward_backward(initial, transitions, log_densities, team.watch(0));
  });
  return Rcpp::List::create(Named("log_likelihood") = result.log_likelihood,
                            Named("filtered") = result.filtered,
                            Named("smoothed") = result.smoothed);
}
