#include <string>
#include <vector>

#include "bindings.h"
#include "estimate/convergence.h"
#include "mcmc/nuts.h"
#include "mcmc/random_walk.h"
#include "mcmc/runner.h"
#include "parallel/failure.h"

namespace stochsim {
namespace {

KernelFactory as_kernel(const Rcpp::List& kernel) {
  const auto method = Rcpp::as<std::string>(kernel["method"]);
  if (method == "nuts")
    return nuts_kernel({kernel["target_accept"], as_count(kernel["max_depth"])});
  if (method == "rwm") {
    return random_walk_kernel({kernel["scale"], Rcpp::as<std::string>(kernel["adapt"]) == "ram",
                               kernel["target_accept"]});
  }
  throw Failure("program", "it names an unknown kernel");
}

Schedule as_schedule(const Rcpp::List& schedule) {
  return {as_count(schedule["warmup"]), as_count(schedule["iter"]), as_count(schedule["thin"]),
          schedule["starts"], schedule["disperse"]};
}

// `draws` is an array of iterations by chains by variables.
std::vector<ChainDraws> each_variable(const Rcpp::NumericVector& draws) {
  const std::vector<std::size_t> dim = draws.attr("dim");
  std::vector<ChainDraws> variables;
  for (std::size_t v = 0; v < dim.at(2); ++v) {
    variables.push_back({draws.begin() + v * dim[0] * dim[1], dim[0], dim[1]});
  }
  return variables;
}

}  // namespace
}  // namespace stochsim

// [[Rcpp::export(rng = false)]]
SEXP cpp_sample_mcmc(const Rcpp::List& density, const Rcpp::List& parameters,
                     const Rcpp::List& kernel, const Rcpp::List& schedule, const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const Transform transform = as_transform(parameters);
    const Sampler sampler{as_point_function(density), transform, as_kernel(kernel)};
    const Schedule plan = as_schedule(schedule);
    Rcpp::NumericVector draws = allocate(plan.kept() * plan.starts.size() * transform.size());
    draws.attr("dim") = std::vector<std::size_t>{plan.kept(), plan.starts.size(), transform.size()};
    draws.attr("dimnames") = schedule["dimnames"];
    const StreamKey key = as_key(run);
    std::vector<Report> reports;
    run_team(run,
             [&](Team& team) { reports = run_chains(sampler, plan, key, team, draws.begin()); });
    return Rcpp::List::create(Rcpp::Named("draws") = draws, Rcpp::Named("reports") = reports);
  });
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_split_rhat(const Rcpp::NumericVector& draws) {
  std::vector<double> rhats;
  for (const auto& variable : stochsim::each_variable(draws)) rhats.push_back(split_rhat(variable));
  return rhats;
}

// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_split_ess(const Rcpp::NumericVector& draws) {
  std::vector<double> sizes;
  for (const auto& variable : stochsim::each_variable(draws)) sizes.push_back(split_ess(variable));
  return sizes;
}

// A column for each variable, in the order of VariableSummary's members.
// [[Rcpp::export(rng = false)]]
SEXP cpp_summarise_chains(const Rcpp::NumericVector& draws, const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const std::vector<ChainDraws> variables = each_variable(draws);
    Rcpp::NumericMatrix out(9, static_cast<int>(variables.size()));
    double* columns = out.begin();
    run_team(run, [&](Team& team) {
      team.for_each(variables.size(), [&](std::size_t v, std::size_t worker) {
        team.watch(worker).look();
        const VariableSummary s = summarise(variables[v]);
        const double column[] = {s.mean, s.sd,       s.mcse,     s.q5,  s.median,
                                 s.q95,  s.ess_bulk, s.ess_tail, s.rhat};
        std::copy(std::begin(column), std::end(column), columns + v * std::size(column));
      });
    });
    return out;
  });
}
