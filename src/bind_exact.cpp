// Exact samplers of a given density.
#include "bindings.h"
#include "exact/adaptive_rejection.h"
#include "exact/inversion.h"
#include "exact/rejection.h"

namespace stochsim {
namespace {

using Rcpp::Named;

RejectionModel as_rejection_model(const Rcpp::List& routines) {
  return {as_row_function(routines["target"]), as_row_function(routines["draw"]),
          as_row_function(routines["density"])};
}

Rcpp::List wrap_hull(const Hull& hull) {
  std::vector<double> points;
  std::vector<double> pieces;
  for (const Hull::Point& point : hull.points())
    points.insert(points.end(), {point.x, point.height});
  for (const Hull::Piece& p : hull.pieces()) {
    pieces.insert(pieces.end(), {p.from, p.to, p.anchor.x, p.anchor.height, p.slope});
  }
  return Rcpp::List::create(Named("points") = points, Named("pieces") = pieces);
}

}  // namespace
}  // namespace stochsim

// [[Rcpp::export(rng = false)]]
SEXP cpp_tabulate_density(const Rcpp::List& routine, double lower, double upper, double tolerance,
                          const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const RowFactory density = as_row_function(routine);
    InversionTable t;
    run_team(run, [&](Team& team) {
      t = tabulate_density(*density.make(team.watch(0)), lower, upper, tolerance);
    });
    return Rcpp::List::create(Named("knots") = t.knots, Named("cumulative") = t.cumulative,
                              Named("forward_a") = t.forward_a, Named("forward_b") = t.forward_b,
                              Named("inverse_a") = t.inverse_a, Named("inverse_b") = t.inverse_b,
                              Named("log_total") = t.log_total, Named("error") = t.error);
  });
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_find_log_bound(const Rcpp::List& routines, const std::vector<double>& start,
                        const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const RejectionModel model = as_rejection_model(routines);
    const StreamKey key = as_key(run).child(-1);
    double bound = 0;
    run_team(run, [&](Team& team) { bound = find_log_bound(model, start, key, team); });
    return Rcpp::wrap(bound);
  });
}

// [[Rcpp::export(rng = false)]]
SEXP cpp_sample_rejection(const Rcpp::List& routines, const Rcpp::List& settings,
                          const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const RejectionModel model = as_rejection_model(routines);
    const RejectionSettings plan{settings["log_bound"], as_count(settings["n"]),
                                 as_count(settings["budget"]), as_count(settings["patience"])};
    const StreamKey key = as_key(run);
    RejectionResult result;
    run_team(run, [&](Team& team) { result = sample_by_rejection(model, plan, key, team); });
    return Rcpp::List::create(Named("draws") = result.draws,
                              Named("proposals") = static_cast<double>(result.proposals),
                              Named("first") = result.first_proposals);
  });
}

// `range` holds the start and the bounds.
// [[Rcpp::export(rng = false)]]
SEXP cpp_sample_ars(const Rcpp::List& routine, double count, const std::vector<double>& range,
                    const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const PointFactory density = as_point_function(routine);
    Rcpp::NumericVector draws = allocate(static_cast<std::size_t>(count));
    Stream stream(as_key(run));
    Rcpp::List out;
    run_team(run, [&](Team& team) {
      const auto function = density.make(stream, team.watch(0));
      AdaptiveRejection sampler(*function, range.at(0), range.at(1), range.at(2));
      const Hull first = sampler.hull();
      for (double& x : draws) {
        x = sampler.draw(stream, team.watch(0));
        team.advance(1);
      }
      out = Rcpp::List::create(Named("draws") = draws, Named("first") = wrap_hull(first),
                               Named("last") = wrap_hull(sampler.hull()),
                               Named("proposals") = sampler.proposals(),
                               Named("evaluations") = sampler.evaluations());
    });
    return out;
  });
}
