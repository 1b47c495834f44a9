#' Fit a mixture of normal laws
#'
#' Fits a given number of components to one-dimensional data, by Gibbs sampling or by maximum likelihood.
#' Components are reported in the order of their means.
#'
#' The prior is Richardson and Green's. Weights are Dirichlet with parameter `concentration`, and means normal about
#' `centre` with standard deviation `spread`. Precisions are gamma with `shape` and a common rate, which is itself
#' gamma with `rate_shape` and `rate_rate`. By default `concentration = 1`, `centre` and `spread` are the middle and
#' the length of the data's range, `shape = 2`, `rate_shape = 0.2` and `rate_rate = 10 / spread^2`.
#'
#' The likelihood is unbounded where a component closes on one point. The EM algorithm is run from 20 starts, and
#' keeps the best that does not.
#'
#' @param y A numeric vector.
#' @param components A whole number.
#' @param method A string: `"gibbs"` or `"em"`.
#' @param prior A named list of any of the six numbers above.
#' @param iter A whole number: the iterations of each chain after warm-up, or the most from each start of EM.
#' @inheritParams sample_mcmc
#' @return For `"gibbs"`, chains of `weight`, `mean` and `sd`. For `"em"`, a list with the data frame `components`, and
#'   `log_likelihoods`, one for each iteration; it has `print()`, `plot()` and `logLik()` methods.
#' @references Richardson, S. and Green, P. J. (1997). On Bayesian analysis of mixtures with an unknown number of
#'   components. *Journal of the Royal Statistical Society B* 59, 731-792.
#' @examples
#' fit_normal_mixture(faithful$waiting, 2, seed = 1)
#' best <- fit_normal_mixture(faithful$waiting, 2, method = "em", seed = 1)
#' best
#' plot(best)
#' @export
fit_normal_mixture <- function(y, components, method = "gibbs", prior = list(), iter = 1000, warmup = 1000, chains = 4,
                               thin = 1, seed = NULL, threads = NULL, progress = interactive()) {
  if (missing(y) || missing(components)) abort("argument", "fit_normal_mixture() needs `y` and `components`.")
  y <- check_numbers(y, "y")
  if (NCOL(y) > 1 || !is.finite(diff(range(y))^2) || diff(range(y)) == 0) {
    abort_argument("y", "one column of numbers that differ", y)
  }
  components <- check_count(components, "components", most = 1000)
  check_memory(length(y) * components * 4, "The components' shares", "Use fewer `components`.")
  method <- check_choice(method, "method", c("gibbs", "em"))
  prior <- mixture_prior(prior, y)
  schedule <- plan_chains(iter, warmup, chains, thin)
  run <- start_run(seed, threads, progress, "Sampling", schedule$total, most = if (method == "em") 1 else chains)
  if (method == "em") {
    return(mixture_by_em(as.vector(y), components, schedule$iter, run))
  }
  form <- list(
    init = list(weight = numeric(components), mean = numeric(components), sd = numeric(components)), by_name = TRUE
  )
  schedule <- with_variables(schedule, variable_names(form))
  result <- unless_failed(cpp_sample_mixture(y, components, prior, schedule, run))
  new_chains(result, "Gibbs", "Gibbs sampling", schedule, run, form = form, y = as.vector(y), prior = prior)
}

mixture_prior <- function(given, y) {
  if (!is.list(given)) abort_argument("prior", "a named list", given)
  spread <- diff(range(y))
  prior <- list(
    concentration = 1, centre = mean(range(y)), spread = spread, shape = 2, rate_shape = 0.2, rate_rate = 10 / spread^2
  )
  for (name in names(check_names(given, "prior", names(prior)))) {
    prior[[name]] <- one_number(given[[name]], paste0("prior$", name), if (name == "centre") "real" else "positive")
  }
  prior
}

mixture_by_em <- function(y, components, iter, run) {
  result <- cpp_mixture_em(y, components, iter, run)
  if (length(result$log_likelihoods) == 0) {
    abort(
      "sampler", "From every start a component closed on one point. Use fewer `components`, or `method = \"gibbs\"`."
    )
  }
  if (!result$converged) {
    warn("convergence", sprintf("EM was still climbing after %s. Raise `iter`.", counted(iter, "iteration")))
  }
  values <- matrix(result$components, 3)
  new_object(
    "stochsim_em",
    components = data.frame(weight = values[1, ], mean = values[2, ], sd = 1 / sqrt(values[3, ])),
    log_likelihoods = result$log_likelihoods, y = y, seed = run$seed
  )
}

check_em <- function(x, name) check_object(x, name, "stochsim_em", "fit_normal_mixture()")

#' @export
logLik.stochsim_em <- function(object, ...) {
  logs <- check_em(object, "object")$log_likelihoods
  structure(logs[length(logs)], df = 3 * nrow(object$components) - 1, nobs = length(object$y), class = "logLik")
}

#' @export
print.stochsim_em <- function(x, ...) {
  writeLines(sprintf(
    "A normal mixture by EM: log-likelihood %.3f after %s", stats::logLik(x),
    counted(length(x$log_likelihoods) - 1, "iteration")
  ))
  print(x$components, digits = 4)
  invisible(x)
}

#' @export
plot.stochsim_em <- function(x, ...) {
  parts <- check_em(x, "x")$components
  with_panels(1, 2, {
    plot_histogram(x$y, NULL, "y", list(...))
    grid <- seq(graphics::par("usr")[1], graphics::par("usr")[2], length.out = 400)
    graphics::lines(
      grid, exp(log_density(mixture(Map(distribution, "norm", parts$mean, parts$sd), parts$weight), grid)), lwd = 2
    )
    open_panel(seq_along(x$log_likelihoods) - 1, x$log_likelihoods, list(), xlab = "Iteration", ylab = "Log-likelihood")
    graphics::lines(seq_along(x$log_likelihoods) - 1, x$log_likelihoods, col = series_colours(1), lwd = 2)
  })
  invisible(x)
}
