// Routines and constraints evaluated at given points.
#include <algorithm>
#include <vector>

#include "bindings.h"
#include "model/blocks.h"

namespace stochsim {

Transform as_transform(const Rcpp::List& parameters) {
  Transform transform;
  for (const Rcpp::List parameter : parameters) {
    transform.append(make_constraint(Rcpp::as<std::string>(parameter["constraint"]),
                                     parameter["lower"], parameter["upper"]));
  }
  return transform;
}

}  // namespace stochsim

// A column for each column of `points`: the result, and below it the gradient if wanted.
// [[Rcpp::export(rng = false)]]
SEXP cpp_evaluate_points(const Rcpp::List& routine, const Rcpp::NumericMatrix& points,
                         bool gradient, const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const PointFactory factory = as_point_function(routine);
    const std::size_t size = gradient ? 1 + factory.in_size : factory.out_size;
    Rcpp::NumericMatrix out(static_cast<int>(size), points.ncol());
    Stream stream(as_key(run));
    run_team(run, [&](Team& team) {
      team.begin(0);
      const auto function = factory.make(stream, team.watch(0));
      for (int i = 0; i < points.ncol(); ++i) {
        const double* point = points.begin() + i * factory.in_size;
        if (gradient) {
          out(0, i) = function->differentiate(point, &out(1, i), 0);
        } else {
          std::copy_n(function->evaluate(point), size, &out(0, i));
        }
      }
    });
    return out;
  });
}

// `rows` holds the inputs of `count` items, as a matrix with a row for each. So does the
// result, which takes the attributes in `form`.
// [[Rcpp::export(rng = false)]]
SEXP cpp_evaluate_rows(const Rcpp::List& routine, const Rcpp::NumericVector& rows, double count,
                       const Rcpp::List& form, const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const RowFactory factory = as_row_function(routine);
    const auto n = static_cast<std::size_t>(count);
    Rcpp::NumericVector out = allocate(n * factory.out_size);
    const RowTask task{factory, {rows.begin(), n}, {out.begin(), n}, n};
    const std::size_t block_size = as_count(run["block_size"]);
    const StreamKey key = as_key(run);
    run_team(run, [&](Team& team) { apply_in_blocks(task, block_size, key, team); });
    for (R_xlen_t k = 0; k < form.size(); ++k) {
      out.attr(Rcpp::as<std::string>(Rcpp::CharacterVector(form.names())[k])) = form[k];
    }
    return out;
  });
}

// From free coordinates to the user's, or back: a row for each row of `points`. The last column
// holds the log Jacobian of the map from the free ones.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix cpp_transform(const Rcpp::List& parameters, const Rcpp::NumericMatrix& points,
                                  bool to_free) {
  const stochsim::Transform transform = stochsim::as_transform(parameters);
  std::vector<double> free(transform.free_size());
  std::vector<double> point(transform.size());
  std::vector<double>& from = to_free ? point : free;
  const std::vector<double>& to = to_free ? free : point;
  Rcpp::NumericMatrix out(points.nrow(), static_cast<int>(to.size()) + 1);
  for (int i = 0; i < points.nrow(); ++i) {
    for (std::size_t k = 0; k < from.size(); ++k) from[k] = points.at(i, k);
    if (to_free) transform.release(point.data(), free.data());
    out(i, to.size()) = transform.constrain(free.data(), point.data());
    for (std::size_t k = 0; k < to.size(); ++k) out(i, k) = to[k];
  }
  return out;
}
