// Kernels.
#include <string>
#include <vector>

#include "bindings.h"
#include "mcmc/blocks.h"
#include "mcmc/compose.h"
#include "mcmc/coordinatewise.h"
#include "mcmc/nuts.h"
#include "mcmc/random_walk.h"
#include "model/adapters.h"

namespace stochsim {
namespace {

KernelFactory as_free_kernel(const Rcpp::List& kernel) {
  const std::string method = as_text(kernel["method"]);
  if (method == "slice") return slice_kernel(kernel["width"]);
  if (method == "arms") return arms_kernel();
  if (method == "rwm") {
    using Adapt = RandomWalkSettings::Adapt;
    const std::string adapt = as_text(kernel["adapt"]);
    return random_walk_kernel(
        {kernel["scale"],
         adapt == "ram" ? Adapt::kAcceptance : (adapt == "am" ? Adapt::kCovariance : Adapt::kNone),
         kernel["target_accept"], kernel["df"], kernel["componentwise"],
         as_text(kernel["accept"]) == "barker", kernel["noisy"]});
  }
  const GradientSettings settings{kernel["target_accept"], as_text(kernel["metric"]) == "dense",
                                  kernel["step_size"]};
  if (method == "nuts") return nuts_kernel(settings, as_count(kernel["max_depth"]));
  return hmc_kernel(settings, as_count(kernel["steps"]));
}

KernelFactory as_kernel(const Rcpp::List& kernel, const Rcpp::List& routines) {
  const std::string method = as_text(kernel["method"]);
  if (method == "combined" || method == "tempering") {
    std::vector<KernelFactory> parts;
    for (const Rcpp::List part : Rcpp::List(kernel["parts"]))
      parts.push_back(as_kernel(part, routines));
    if (method == "tempering")
      return tempering_kernel(parts.at(0), kernel["powers"], kernel["tunes"]);
    return combined_kernel(parts, as_text(kernel["scan"]), kernel["weights"]);
  }
  const VariableBlock block{as_positions(kernel["positions"]),
                            std::make_shared<Transform>(as_transform(kernel["parameters"]))};
  if (method == "conditional") return gibbs_kernel(block, routine_at(routines, kernel["draw"]));
  if (method != "mh" && method != "independence")
    return in_free_coordinates(block, as_free_kernel(kernel));
  return hastings_kernel(
      block, {routine_at(routines, kernel["draw"]), routine_at(routines, kernel["density"]),
              as_text(kernel["accept"]) == "barker"});
}

}  // namespace

std::vector<std::size_t> as_positions(SEXP numbers) {
  std::vector<std::size_t> positions;
  for (const int number : Rcpp::IntegerVector(numbers)) positions.push_back(number - 1);
  return positions;
}

PointFactory routine_at(const Rcpp::List& routines, SEXP position) {
  return Rf_isNull(position) ? PointFactory() : as_point_function(routines[as_count(position) - 1]);
}

Sampler as_sampler(const Rcpp::List& plan, const Rcpp::List& routines) {
  const bool free = plan["free"];
  const auto transform = std::make_shared<Transform>(as_transform(plan["parameters"]));
  const PointFactory density = routine_at(routines, plan["density"]);
  return {density && !free ? within_constraints(density, transform) : density,
          transform,
          free ? as_free_kernel(plan["kernel"]) : as_kernel(plan["kernel"], routines),
          free,
          plan["starts"],
          plan["disperse"],
          routine_at(routines, plan["store"]),
          as_positions(plan["stored"])};
}

}  // namespace stochsim

// A row after a row, for each of `steps` + 1 places: the variables, the momenta and the energy.
// [[Rcpp::export(rng = false)]]
SEXP cpp_leapfrog(const Rcpp::List& routine, const std::vector<double>& from,
                  std::vector<double> momentum, double step_size, int steps,
                  const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const PointFactory density = as_point_function(routine);
    const Transform transform = as_transform(routine["parameters"]);
    Stream stream(as_key(run));
    std::vector<double> path;
    run_team(run, [&](Team& team) {
      Target target(density.make(stream, team.watch(0)), transform);
      State state{momentum, 0, momentum};
      transform.release(from.data(), state.position.data());
      state.log_density = target.log_density(state.position.data(), state.gradient.data());
      for (int step = 0; step <= steps && state.log_density > -kInf; ++step) {
        const double* point = target.point(state.position.data());
        path.insert(path.end(), point, point + from.size());
        path.insert(path.end(), momentum.begin(), momentum.end());
        path.push_back(Hamiltonian::energy(state, momentum));
        if (step < steps) Hamiltonian(target).leapfrog(state, momentum, step_size);
      }
    });
    return Rcpp::wrap(path);
  });
}
