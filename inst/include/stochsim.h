// Write a log density in C++ for stochsim::target(). See help("compiled_density") for an example.
#pragma once

#include <Rcpp.h>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace stochsim {

// What crosses from the model's shared library to the package's. Members are only ever appended,
// and `version` says how many there are.
struct CompiledDensity {
  int version;
  const void* model;
  double (*log_density)(const void* model, const double* x, std::size_t size);
  // Null if the model has no gradient.
  void (*gradient)(const void* model, const double* x, std::size_t size, double* gradient);
};

inline constexpr const char* kCompiledDensityTag = "stochsim_compiled_density";

namespace detail {

template <class Model, class = void>
struct HasGradient : std::false_type {};
template <class Model>
struct HasGradient<Model, decltype(void(&Model::gradient))> : std::true_type {};

}  // namespace detail

// Wraps a model for R. The model has the member
//   double log_density(const double* x, std::size_t size) const;
// and, if it is to be sampled with gradients,
//   void gradient(const double* x, std::size_t size, double* gradient) const;
// Several threads call them at once, so they must not call R or change the model.
template <class Model>
SEXP compiled_density(Model model) {
  const Rcpp::XPtr<Model> owner(new Model(std::move(model)));
  CompiledDensity density{1, owner.get(),
                          [](const void* self, const double* x, std::size_t size) -> double {
                            return static_cast<const Model*>(self)->log_density(x, size);
                          },
                          nullptr};
  if constexpr (detail::HasGradient<Model>::value) {
    density.gradient = [](const void* self, const double* x, std::size_t size, double* gradient) {
      static_cast<const Model*>(self)->gradient(x, size, gradient);
    };
  }
  return Rcpp::XPtr<CompiledDensity>(new CompiledDensity(density), true,
                                     Rf_install(kCompiledDensityTag), owner);
}

}  // namespace stochsim
