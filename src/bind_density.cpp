#include <stochsim.h>

#include <algorithm>
#include <string>
#include <vector>

#include "bindings.h"
#include "parallel/failure.h"

namespace stochsim {
namespace {

// Evaluates a prepared call of the user's function, having bound fresh copies of the parameters
// where the call will find them.
class CallbackDensity final : public LogDensity {
 public:
  CallbackDensity(const Rcpp::List& density, Watch& watch)
      : frame_(density["frame"]),
        symbols_(density["symbols"]),
        shapes_(density["shapes"]),
        value_call_(density["value_call"]),
        gradient_call_(density["gradient_call"]),
        as_number_(density["as_number"]),
        watch_(watch) {}

  double value(const double* point) override {
    watch_.spend(Watch::kInterval / 16);
    size_ = 0;
    for (R_xlen_t k = 0; k < Rf_xlength(shapes_); ++k) {
      const Rcpp::Shield<SEXP> argument(Rf_shallow_duplicate(VECTOR_ELT(shapes_, k)));
      std::copy_n(point + size_, Rf_xlength(argument), REAL(argument));
      size_ += Rf_xlength(argument);
      Rf_defineVar(VECTOR_ELT(symbols_, k), argument, frame_);
    }
    const Rcpp::Shield<SEXP> result(Rcpp::Rcpp_fast_eval(value_call_, frame_));
    if (TYPEOF(result) == REALSXP && Rf_xlength(result) == 1) return *REAL(result);
    return Rcpp::as<double>(as_number_(Rcpp::List::create(static_cast<SEXP>(result))));
  }

  // Outside the support the user's gradient need not be defined, so it is not called.
  double gradient(const double* point, double* gradient) override {
    const double result = value(point);
    std::fill_n(gradient, size_, R_NaN);
    if (std::isfinite(result)) {
      const Rcpp::NumericVector slopes(Rcpp::Rcpp_fast_eval(gradient_call_, frame_));
      std::copy_n(slopes.begin(), std::min(size_, slopes.size()), gradient);
    }
    return result;
  }

 private:
  SEXP frame_, symbols_, shapes_, value_call_, gradient_call_;
  Rcpp::Function as_number_;
  Watch& watch_;
  R_xlen_t size_ = 0;
};

class ExternalDensity final : public LogDensity {
 public:
  ExternalDensity(const CompiledDensity& density, std::size_t size, Watch& watch)
      : density_(density), size_(size), watch_(watch) {}

  double value(const double* point) override { return gradient(point, nullptr); }

  double gradient(const double* point, double* gradient) override {
    watch_.spend(Watch::kInterval / 32);
    try {
      if (gradient != nullptr) density_.gradient(density_.model, point, size_, gradient);
      return density_.log_density(density_.model, point, size_);
    } catch (const std::exception& error) {
      throw Failure("model", error.what());
    }
  }

 private:
  const CompiledDensity& density_;
  std::size_t size_;
  Watch& watch_;
};

const CompiledDensity* as_compiled(SEXP pointer) {
  const bool tagged =
      TYPEOF(pointer) == EXTPTRSXP && R_ExternalPtrTag(pointer) == Rf_install(kCompiledDensityTag);
  return tagged ? static_cast<const CompiledDensity*>(R_ExternalPtrAddr(pointer)) : nullptr;
}

}  // namespace

DensityFactory as_density(const Rcpp::List& density) {
  const auto kind = Rcpp::as<std::string>(density["kind"]);
  const std::size_t size = as_count(density["size"]);
  if (kind == "program") {
    auto plan = std::make_shared<const Plan>(Plan::for_chain(as_program(density["program"])));
    plan->require_inputs(0, size);
    return [plan](std::size_t /*item*/, Stream& stream, Watch& watch) {
      return std::make_unique<ProgramDensity>(*plan, stream, watch);
    };
  }
  if (kind == "compiled") {
    const CompiledDensity* compiled = as_compiled(density["pointer"]);
    return [compiled, size](std::size_t /*item*/, Stream& /*stream*/, Watch& watch) {
      return std::make_unique<ExternalDensity>(*compiled, size, watch);
    };
  }
  return [&density](std::size_t item, Stream& /*stream*/, Watch& watch) {
    const Rcpp::Function begin = density["begin"];
    begin(item);
    return std::make_unique<CallbackDensity>(density, watch);
  };
}

Transform as_transform(const Rcpp::List& parameters) {
  Transform transform;
  for (const Rcpp::List parameter : parameters) {
    transform.append(make_constraint(Rcpp::as<std::string>(parameter["constraint"]),
                                     parameter["lower"], parameter["upper"]));
  }
  return transform;
}

}  // namespace stochsim

// NULL unless `pointer` came from stochsim::compiled_density(); else whether it has a gradient.
// [[Rcpp::export(rng = false)]]
SEXP cpp_compiled_has_gradient(SEXP pointer) {
  const stochsim::CompiledDensity* density = stochsim::as_compiled(pointer);
  return density == nullptr ? R_NilValue : Rcpp::wrap(density->gradient != nullptr);
}

// A column for each column of `points`: the log density, and below it the gradient if wanted.
// [[Rcpp::export(rng = false)]]
SEXP cpp_log_density(const Rcpp::List& density, const Rcpp::NumericMatrix& points, bool gradient,
                     const Rcpp::List& run) {
  using namespace stochsim;
  return guarded([&] {
    const DensityFactory factory = as_density(density);
    Rcpp::NumericMatrix out(gradient ? 1 + points.nrow() : 1, points.ncol());
    run_team(run, [&](Team& team) {
      Stream stream(as_key(run));
      const std::unique_ptr<LogDensity> model = factory(0, stream, team.watch(0));
      for (int i = 0; i < points.ncol(); ++i) {
        const double* point = &points(0, i);
        try {
          out(0, i) = gradient ? model->gradient(point, &out(1, i)) : model->value(point);
        } catch (Failure& failure) {
          failure.note("point", {point, point + points.nrow()});
          throw;
        }
      }
    });
    return out;
  });
}

// The point that lies `offsets` away from `point` in free coordinates.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_displace(const Rcpp::List& parameters, std::vector<double> point,
                                 const std::vector<double>& offsets) {
  const stochsim::Transform transform = stochsim::as_transform(parameters);
  std::vector<double> free(transform.free_size());
  transform.release(point.data(), free.data());
  for (std::size_t i = 0; i < free.size(); ++i) free[i] += offsets.at(i);
  transform.constrain(free.data(), point.data());
  return point;
}
