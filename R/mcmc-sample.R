#' Sample a target by Markov chain Monte Carlo
#'
#' Runs several chains, on threads if the target is native. Each chain tunes its kernel during
#' warm-up, whose draws are discarded.
#'
#' A proposal where the log density is `NaN` is rejected; if that happens after warm-up, one warning
#' gives the count. A log density of `Inf` is an error, and so is one that is not finite at the start.
#' In a native target's warm-up, when proposals can be absurd, a failure of `chol()` or `solve()` or
#' a missing condition also counts as a rejection.
#'
#' At the end, a quick check warns if the chains disagree (split R-hat above 1.1), are stuck, or
#' diverged. [summary()][summary.stochsim_chains] gives the finer, rank-based diagnostics.
#'
#' @param target A target, from [target()].
#' @param kernel A kernel such as [kernel_nuts()] or [kernel_rwm()]. `NULL` means NUTS if the target
#'   has a gradient, and otherwise the adaptive random walk.
#' @param iter A whole number: the iterations of each chain after warm-up.
#' @param warmup A whole number: the iterations of each chain before those.
#' @param chains A whole number of chains.
#' @param thin A whole number: keep every `thin`-th iteration, `iter %/% thin` in all. The draws kept
#'   may take up to 8 GiB.
#' @param init `NULL` to start each chain at a random point near the target's `init`. Otherwise the
#'   exact start: one point in the form of the target's `init`, or an unnamed list with such a point
#'   for each chain.
#' @param seed A whole number, or `NULL` to take one from R's stream. See [stochsim-package].
#' @param threads A whole number, or `NULL` for the default. The result does not depend on it.
#' @param progress A flag: whether to show a progress bar on a long run.
#' @return An object of class `stochsim_chains`, with [methods][summary.stochsim_chains] to summarise,
#'   plot and convert it. Its element `sampler` is a data frame with a row for each chain, about the
#'   iterations after warm-up: the `acceptance` rate, the count of `undefined` (`NaN`) proposals, and
#'   for NUTS the `step_size` and the counts of `divergences`, `gradients` and `depth_limits` reached.
#' @examples
#' model <- target(
#'   function(mu, sigma) sum(dnorm(precip, mu, sigma, log = TRUE)) - log(sigma),
#'   init = list(mu = 30, sigma = 10), lower = list(sigma = 0)
#' )
#' fit <- sample_mcmc(model, seed = 1)
#' summary(fit)
#' plot(fit)
#' fit$sampler
#' @export
sample_mcmc <- function(target, kernel = NULL, iter = 1000, warmup = 1000, chains = 4, thin = 1,
                        init = NULL, seed = NULL, threads = NULL, progress = interactive()) {
  target <- check_target(target, "target")
  if (!is.null(kernel)) check_object(kernel, "kernel", "stochsim_kernel", "a kernel_*() function")
  schedule <- plan_chains(target, iter, warmup, chains, thin, init)
  chains <- length(schedule$starts)
  threads <- min(resolve_threads(threads), chains)
  total <- chains * (schedule$warmup + schedule$iter)
  report <- progress_reporter(check_flag(progress, "progress"), "Sampling", total)
  run <- run_settings(resolve_seed(seed), threads, report)
  choose_kernel <- function(model) {
    kernel %||% if (is.null(why_no_gradient(model))) kernel_nuts() else kernel_rwm()
  }
  ran <- run_routines(list(target), run, function(bound, run, routines) {
    model <- routines[[1]]
    density <- bound[[1]]
    chosen <- choose_kernel(model)
    bound <- kernel_methods[[chosen$method]]$bind(chosen, model)
    cpp_sample_mcmc(density, model$parameters, bound, schedule, run)
  })
  fit <- new_chains(ran$result, ran$routines[[1]], choose_kernel(ran$routines[[1]]), schedule, run$seed)
  warn_about_chains(fit)
  fit
}

# The list that the bindings' as_schedule() reads.
plan_chains <- function(model, iter, warmup, chains, thin, init) {
  iter <- check_count(iter, "iter")
  warmup <- check_count(warmup, "warmup", least = 0)
  chains <- check_count(chains, "chains", most = 1e6)
  thin <- check_count(thin, "thin", most = iter)
  variables <- variable_names(model)
  check_memory(iter %/% thin * chains * length(variables), "The draws", "Raise `thin`, or lower `iter`.")
  list(
    iter = iter, warmup = warmup, thin = thin, starts = chain_starts(model, init, chains),
    disperse = is.null(init), dimnames = list(iteration = NULL, chain = NULL, variable = variables)
  )
}

chain_starts <- function(model, init, chains) {
  if (is.null(init)) {
    return(rep(list(flat_init(model)), chains))
  }
  start <- function(point, name) check_inside(model, check_point(model, point, name), name)
  if (!is.list(init) || !is.null(names(init))) {
    return(rep(list(start(init, "init")), chains))
  }
  if (length(init) != chains) {
    abort("argument", sprintf("`init` has %s for %s.", counted(length(init), "point"), counted(chains, "chain")))
  }
  Map(start, init, sprintf("init[[%d]]", seq_len(chains)))
}

new_chains <- function(result, model, kernel, schedule, seed) {
  tuned <- c("scale", "variances")
  statistics <- setdiff(names(result$reports[[1]]), tuned)
  columns <- lapply(statistics, function(name) vapply(result$reports, `[[`, 0, name))
  new_object(
    "stochsim_chains",
    draws = result$draws, form = model[c("init", "by_name")],
    sampler = list2DF(c(list(chain = seq_along(result$reports)), `names<-`(columns, statistics))),
    tuning = lapply(result$reports, function(report) report[names(report) %in% tuned]),
    target = model, kernel = kernel, schedule = schedule, seed = seed
  )
}

# What a kernel's statistics say is wrong, as sentences.
sampler_problems <- function(fit) {
  iterations <- fit$schedule$iter * nrow(fit$sampler)
  divergences <- sum(fit$sampler$divergences)
  limits <- sum(fit$sampler$depth_limits)
  stuck <- which(fit$sampler$acceptance == 0 & fit$schedule$iter >= 50)
  c(
    if (length(stuck) > 0) {
      sprintf("Chain %d never moved. Use smaller steps, a longer warm-up or another `init`.", stuck[1])
    },
    if (divergences > 0) {
      sprintf(
        "%s of %s iterations diverged, so the draws may be biased. See ?kernel_nuts.",
        big(divergences), big(iterations)
      )
    },
    if (limits > 0.1 * iterations) {
      sprintf(
        "%s of %s iterations reached `max_depth`: the target may be improper or badly scaled.",
        big(limits), big(iterations)
      )
    }
  )
}

warn_about_chains <- function(fit) {
  undefined <- sum(fit$sampler$undefined)
  if (undefined > 0) {
    warn("model", sprintf(
      "The log density was NaN at %s, which were rejected. Declare any bounds in target(), or return -Inf.",
      counted(undefined, "proposal")
    ))
  }
  rhat <- cpp_split_rhat(fit$draws)
  worst <- which.max(rhat)
  # Below 50 draws, R-hat is too noisy to warn on.
  disagree <- if (isTRUE(rhat[worst] > 1.1) && nrow(fit$draws) >= 50) {
    sprintf(
      "The chains have not mixed: split R-hat is %s for %s. Run them longer, and check that the target is proper.",
      format(rhat[worst], digits = 3), dimnames(fit$draws)$variable[worst]
    )
  }
  problems <- c(disagree, sampler_problems(fit))
  if (length(problems) > 0) warn("convergence", problems)
}
