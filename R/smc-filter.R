#' The bootstrap particle filter
#'
#' Estimates a state-space model's likelihood, and at each time the mean and standard deviation of
#' the state given the observations so far. Particles move by the model's `transition`, are weighted
#' by its `observation`, and are resampled when their weights grow uneven. Memory grows with the
#' number of particles, not with particles times observations.
#'
#' The likelihood estimate is unbiased, so its logarithm is biased downwards, by about half its
#' variance. One filter cannot tell its own Monte Carlo error. With `replicates`, independent filters
#' are combined by their likelihoods, and their spread gives the errors.
#'
#' Where an observation is wholly missing the state moves on and the likelihood gains nothing. A
#' partly missing one is passed to `observation` as it is. If every weight is zero at some time, the
#' log-likelihood is `-Inf`, with a warning. A `NaN` state or weight is an error.
#'
#' @param model A model, from [state_space()].
#' @param y The observations: a numeric vector or time series, or a matrix or data frame with a row
#'   for each time. `NA` marks a missing value.
#' @param particles A whole number of particles for each filter. They may take up to 8 GiB.
#' @param parameters `NULL`, or a named list of values for some of the model's parameters.
#' @param resampling A string: the scheme, which is `"systematic"`.
#' @param threshold A number from 0 to 1. The filter resamples when the effective sample size is below
#'   `threshold * particles`: 1 is at every step, and 0 is never.
#' @param replicates A whole number of independent filters.
#' @inheritParams sample_mcmc
#' @return An object of class `stochsim_filter`, with [methods][summary.stochsim_filter] such as
#'   `logLik()`, `plot()` and `as.data.frame()`. Its elements include:
#'
#'   | Element | Value |
#'   | --- | --- |
#'   | `mean`, `sd` | Matrices with a row for each time and a column for each number in the state |
#'   | `mcse` | The Monte Carlo standard errors of `mean`, or `NA` from one filter |
#'   | `ess` | The effective sample size at each time, averaged over the filters |
#'   | `log_likelihoods` | Each filter's own estimate |
#' @examples
#' level <- state_space(
#'   initial = function() rnorm(1, 1000, 300),
#'   transition = function(x, state_var) rnorm(1, x, sqrt(state_var)),
#'   observation = function(y, x, noise_var) dnorm(y, x, sqrt(noise_var), log = TRUE),
#'   parameters = list(state_var = 1469.1, noise_var = 15099)
#' )
#' filtered <- particle_filter(level, Nile, replicates = 10, seed = 1)
#' filtered
#' plot(filtered)
#' logLik(particle_filter(level, Nile, parameters = list(state_var = 100), seed = 1))
#' @export
particle_filter <- function(model, y, particles = 1000, parameters = NULL,
                            resampling = "systematic", threshold = 0.5, replicates = 1,
                            seed = NULL, threads = NULL, progress = interactive()) {
  model <- with_parameters(check_state_space(model, "model"), parameters)
  if (missing(y)) abort("argument", "`y` must be given.")
  observations <- check_observations(y)
  settings <- list(
    particles = check_count(particles, "particles"),
    resampling = check_choice(resampling, "resampling", "systematic"),
    threshold = check_share(threshold, "threshold"),
    replicates = check_count(replicates, "replicates")
  )
  threads <- filter_threads(settings, length(model$state), nrow(observations), threads)
  run <- start_run(seed, threads, progress, "Filtering", settings$replicates * nrow(observations))
  observed <- replace(observations[1, ], TRUE, 0)
  if (!identical(observed, model$observed)) model <- translate_state_space(model, observed)
  ran <- run_routines(model$routines, run, function(bound, run, routines) {
    cpp_particle_filter(bound, observations, as.double(unlist(model$parameters)), settings, run)
  })
  model$routines <- ran$routines
  times <- if (stats::is.ts(y)) as.vector(stats::time(y)) else seq_len(nrow(observations))
  filter <- do.call(new_object, c(
    "stochsim_filter",
    combine_filters(ran$result, own_or_element_names("x", model$state)),
    list(time = times, y = observations, model = model, settings = settings, seed = run$seed)
  ))
  warn_about_zero_weights(ran$result)
  filter
}

with_parameters <- function(model, parameters) {
  given <- check_parameters(parameters, as.character(names(model$parameters)))
  for (name in names(given)) {
    old <- model$parameters[[name]]
    model$parameters[[name]][] <- check_like(given[[name]], paste0("parameters$", name), old, infinite = TRUE)
  }
  model
}

check_observations <- function(y) {
  y <- check_numbers(y, "y", missing = TRUE, infinite = TRUE)
  if (length(dim(y)) > 2) abort_argument("y", "a vector or a matrix", y)
  matrix(y, NROW(y), dimnames = if (NCOL(y) > 1) list(NULL, colnames(y)))
}

# Also refuses a run that would not fit. The core shares out one filter's particles only if each
# thread would have 2048 of them.
filter_threads <- function(settings, state_size, times, threads) {
  threads <- min(resolve_threads(threads), max(settings$replicates, settings$particles %/% 2048))
  at_once <- min(threads, settings$replicates)
  check_memory(settings$particles * (2 * state_size + 5) * at_once, "The particles", "Use fewer.")
  check_memory(
    settings$replicates * (times * (2 * state_size + 3) * 3 + 100), "The filters' results",
    "Use fewer `replicates`."
  )
  threads
}

# At each time, a filter's weight is its estimate of the likelihood so far. The combined mean is a
# ratio of sums over independent filters, and its error follows by the delta method.
combine_filters <- function(results, names) {
  stack <- function(field) do.call(cbind, lapply(results, `[[`, field))
  increments <- stack("increments")
  logs <- matrix(apply(replace(increments, is.na(increments), -Inf), 2, cumsum), nrow(increments))
  weights <- exp(logs - logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))])
  weights <- (weights / rowSums(weights))[rep(seq_len(nrow(logs)), length(names)), , drop = FALSE]
  weighted_sum <- function(x, w = weights) rowSums(replace(w * x, which(w == 0), 0))
  defined <- function(x) replace(x, is.nan(x), NA)
  by_time <- function(x) matrix(defined(x), ncol = length(names), dimnames = list(NULL, names))
  mean <- weighted_sum(stack("mean"))
  squares <- (stack("mean") - mean)^2
  count <- length(results)
  list(
    mean = by_time(mean),
    sd = by_time(sqrt(weighted_sum(stack("sd")^2 + squares))),
    mcse = by_time(sqrt(weighted_sum(squares, weights^2) * if (count > 1) count / (count - 1) else NA)),
    ess = defined(rowMeans(stack("ess"), na.rm = TRUE)),
    resamplings = sum(stack("resampled"), na.rm = TRUE) / count,
    log_likelihoods = logs[nrow(logs), ]
  )
}

warn_about_zero_weights <- function(results) {
  times <- unlist(lapply(results, function(result) which(result$increments == -Inf)))
  if (length(times) == 0) {
    return(invisible())
  }
  outcome <- if (length(times) == length(results)) {
    "so the log-likelihood is -Inf"
  } else {
    sprintf("in %d of %d filters", length(times), length(results))
  }
  warn("model", sprintf(
    "Every particle had zero weight at time %d, %s. Check that observation, or use more particles.",
    min(times), outcome
  ))
}
