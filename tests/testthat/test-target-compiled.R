test_that("a C++ model runs on threads, with its gradient checked and its exceptions reported", {
  skip_on_cran()
  built <- new.env()
  Rcpp::sourceCpp(env = built, code = "
    // [[Rcpp::depends(stochsim)]]
    // [[Rcpp::plugins(cpp17)]]
    #include <stochsim.h>
    struct Plain {
      double mean;
      double log_density(const double* x, std::size_t) const {
        if (x[0] == 101) throw std::runtime_error(\"too far out\");
        return -0.5 * (x[0] - mean) * (x[0] - mean);
      }
    };
    struct Sloped : Plain {
      double factor;
      void gradient(const double* x, std::size_t, double* g) const { g[0] = factor * (mean - x[0]); }
    };
    // [[Rcpp::export]]
    SEXP plain(double mean) { return stochsim::compiled_density(Plain{mean}); }
    // [[Rcpp::export]]
    SEXP sloped(double mean, double factor) { return stochsim::compiled_density(Sloped{{mean}, factor}); }
  ")
  model <- target(compiled_density(built$sloped), 0, mean = 3, factor = 1)
  fit <- sample_mcmc(model, iter = 5000, seed = 1, threads = 2)
  expect_equal(backend(fit), "native")
  expect_identical(fit$draws, sample_mcmc(model, iter = 5000, seed = 1, threads = 1)$draws)
  expect_chain_means(fit, function(x) cbind(x, (x - 3)^2), c(3, 1), 0.03)
  expect_equal(sample_mcmc(target(compiled_density(built$plain), 0, mean = 3), seed = 1)$kernel$method, "rwm")
  expect_model_error(log_density(model, 101), "too far out")
  expect_model_error(target(compiled_density(built$sloped), 0, mean = 3, factor = 2), "not the gradient")
  expect_model_error(target(compiled_density(function() 1), 0), "builder")
})
