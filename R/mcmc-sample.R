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
#' @param target A [target()], a [distribution()], a [markov_chain()] or an [ising()] field. With a kernel made of
#'   [kernel_gibbs()] updates it may be left out, and `init` then names the parameters.
#' @param kernel A kernel such as [kernel_nuts()] or [kernel_rwm()]. `NULL` means NUTS if the target
#'   has a gradient, and otherwise the adaptive random walk. Every variable must be updated by some kernel.
#' @param iter A whole number: the iterations of each chain after warm-up.
#' @param warmup A whole number: the iterations of each chain before those.
#' @param chains A whole number of chains.
#' @param thin A whole number: keep every `thin`-th iteration, `iter %/% thin` in all. The draws kept
#'   may take up to 8 GiB.
#' @param init `NULL` to start each chain at a random point near the target's `init`, except in variables that
#'   only your own conditionals or proposals update. Otherwise the
#'   exact start: one point in the form of the target's `init`, or an unnamed list with such a point
#'   for each chain.
#' @param store What to keep of each draw: `NULL` for every variable, a character vector in which `"beta"` stands
#'   for every `beta[i]`, or a function of the parameters, as for [expectation()], which may draw.
#' @param keep_warmup A flag: whether to store the warm-up too, for `plot()` and `as.array()`.
#' @param keep_adapting A flag: whether tuning goes on after warm-up, by ever smaller changes. The chain is then
#'   not Markov, and is valid only under further conditions.
#' @param seed A whole number, or `NULL` to take one from R's stream. See [stochsim-package].
#' @param threads A whole number, or `NULL` for the default. The result does not depend on it.
#' @param progress A flag: whether to show a progress bar on a long run.
#' @return An object of class `stochsim_chains`, with [methods][summary.stochsim_chains] to summarise,
#'   plot and convert it. Its element `sampler` is a data frame with a row for each chain and `kernel`, about the
#'   iterations after warm-up: the `acceptance` rate, and for a gradient kernel the `step_size` and the counts of
#'   `divergences`, `gradients` and `depth_limits` reached. `tuning` has, for each row, what the kernel tuned.
#'   `undefined` counts the `NaN` proposals.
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
sample_mcmc <- function(target = NULL, kernel = NULL, iter = 1000, warmup = 1000, chains = 4, thin = 1, init = NULL,
                        store = NULL, keep_warmup = FALSE, keep_adapting = FALSE,
                        seed = NULL, threads = NULL, progress = interactive()) {
  if (inherits(target, "stochsim_kernel") && is.null(kernel)) {
    kernel <- target
    target <- NULL
  }
  schedule <- plan_chains(iter, warmup, chains, thin, keep_warmup, keep_adapting)
  run <- start_run(seed, threads, progress, "Sampling", schedule$total, most = chains)
  if (inherits(target, "stochsim_ising")) {
    return(sample_ising(target, kernel, init, store, schedule, run))
  }
  if (inherits(target, "stochsim_markov_chain")) {
    kernel <- kernel %||% transition_kernel(target)
    target <- chain_target(target)
  }
  if (!is.null(kernel)) check_kernel(kernel, "kernel")
  run_sampler(chains_target(target, kernel, init), kernel, init, store, schedule, run)
}

# For a function that hands its `...` on to sample_mcmc().
check_sampler_arguments <- function(...) {
  unknown <- setdiff(rlang::names2(list(...)), setdiff(argument_names(sample_mcmc), "target"))
  if (length(unknown) > 0) do.call(check_no_dots, list(...)[rlang::names2(list(...)) %in% unknown])
}

chains_target <- function(x, kernel, init) {
  if (is.null(x) && !is.null(kernel) && is.list(init) && length(init) > 0) {
    return(target(NULL, if (is.null(names(init))) init[[1]] else init))
  }
  if (is_law(x)) as_target(x) else check_target(x, "target", needs_density = FALSE)
}

run_sampler <- function(model, kernel, init, store, schedule, run) {
  plan <- plan_sampler(model, kernel %||% default_kernel(model), init, schedule$chains, store)
  schedule <- with_variables(schedule, plan$variables)
  ran <- run_routines(plan$routines, run, function(bound, run, routines) {
    # A target that has moved to R has lost its gradient.
    if (is.null(kernel) && !is.null(why_no_gradient(routines[[1]]))) {
      plan <<- plan_sampler(routines[[1]], kernel_rwm(), init, schedule$chains, store)
    }
    for (parameters in plan$need_gradient) require_gradient(routines[[1]], " Use a kernel that needs none.", parameters)
    cpp_sample_mcmc(bound, plan, schedule, run)
  })
  new_chains(
    ran$result, plan$labels, describe_kernel(plan$source), schedule, run,
    target = ran$routines[[1]], kernel = plan$source, form = plan$form, backend = backend_of(ran$routines)
  )
}

default_kernel <- function(model) if (is.null(why_no_gradient(model))) kernel_nuts() else kernel_rwm()

# The list that the bindings' run_walkers() reads, once it has been through with_variables().
plan_chains <- function(iter, warmup, chains, thin, keep_warmup = FALSE, keep_adapting = FALSE) {
  schedule <- list(
    iter = check_count(iter, "iter"), warmup = check_count(warmup, "warmup", least = 0),
    chains = check_count(chains, "chains", most = 1e6), thin = check_count(thin, "thin", most = iter),
    keep_warmup = check_flag(keep_warmup, "keep_warmup"), keep_adapting = check_flag(keep_adapting, "keep_adapting")
  )
  c(schedule, total = schedule$chains * (schedule$iter + schedule$warmup))
}

with_variables <- function(schedule, variables) {
  kept <- (schedule$iter + schedule$keep_warmup * schedule$warmup) %/% schedule$thin
  check_memory(kept * schedule$chains * length(variables), "The draws", "Raise `thin`, or lower `iter`.")
  c(schedule, list(dimnames = list(iteration = NULL, chain = NULL, variable = variables)))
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

#' Chains as a result, with any warnings about them
#'
#' @param result A list from the bindings' `run_walkers()`.
#' @param labels A character vector: a name for each of a chain's reports.
#' @param method A string: how the chains were made, to follow "from".
#' @param schedule,run Lists from `plan_chains()` and `run_settings()`.
#' @param ... Other fields. `form` says how a function of one draw takes the variables.
#' @param backend A string.
#' @param class A character vector of subclasses.
#' @noRd
new_chains <- function(result, labels, method, schedule, run, ..., backend = "native", class = NULL) {
  reports <- unlist(result$reports, recursive = FALSE)
  fields <- unique(unlist(lapply(reports, names)))
  statistics <- intersect(
    c("acceptance", "step_size", "divergences", "depth_limits", "gradients", "evaluations"), fields
  )
  column <- function(name) vapply(reports, function(report) report[[name]] %||% NA_real_, 0)
  fit <- new_object(
    c(class, "stochsim_chains"),
    draws = result$draws, warmup_draws = if (schedule$keep_warmup) result$warmup, method = method,
    sampler = list2DF(c(
      list(chain = rep(seq_len(schedule$chains), each = length(labels)), kernel = rep(labels, schedule$chains)),
      lapply(rlang::set_names(statistics), column)
    )),
    tuning = lapply(reports, function(report) report[!names(report) %in% c(statistics, "undefined")]),
    undefined = sum(column("undefined"), na.rm = TRUE), schedule = schedule, seed = run$seed, backend = backend, ...
  )
  warn_about_chains(fit)
  fit
}

# What a kernel's statistics say is wrong, as sentences.
sampler_problems <- function(fit) {
  iterations <- fit$schedule$iter * fit$schedule$chains
  divergences <- sum(fit$sampler$divergences, na.rm = TRUE)
  limits <- sum(fit$sampler$depth_limits, na.rm = TRUE)
  stuck <- which(fit$sampler$acceptance == 0 & fit$schedule$iter >= 50)
  c(
    if (length(stuck) > 0) {
      sprintf(
        "Chain %d never moved under %s. Use smaller steps, a longer warm-up or another `init`.",
        fit$sampler$chain[stuck[1]], fit$sampler$kernel[stuck[1]]
      )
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
  undefined <- fit$undefined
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
  wild <- if (!all(is.finite(range(fit$draws[nrow(fit$draws), , ])^2))) {
    "Some draws are huge or missing: is the target proper?"
  }
  problems <- c(wild, disagree, sampler_problems(fit))
  if (length(problems) > 0) warn("convergence", problems)
}
