#' Perfect sampling
#'
#' Makes independent draws from exactly the stationary law of a Markov chain. Coupling from the past starts chains from
#' every state, ever further back and always with the same random numbers, until all agree at time 0.
#'
#' | `x` | `method` | Draws |
#' | --- | --- | --- |
#' | [markov_chain()] | `"cftp"`, `"fill"`, `"kac"` | States' numbers |
#' | [monotone_chain()] | `"cftp"` | States |
#' | [ising()] | `"cftp"` | Images |
#' | [mixture_weights()] | `"cftp"` | Weights |
#' | [split_chain()] with a constant `share` | `"cftp"` or `"kac"`, which are the same | States |
#' | [target()] or [distribution()], with a `proposal` | `"cftp"` or `"slice"`; `"independence"` | Points |
#'
#' Fill's method runs the reversed chain, and accepts or rejects where it ends, so how long it takes says nothing of the
#' draw. Kac's runs a geometric number of steps from a restart. The slice and independence couplers order points by the
#' ratio of target to proposal.
#'
#' The states of a finite chain move by one shared uniform if that keeps their order, and otherwise by one each, which
#' always coalesces. If any draw needs more than `budget` steps it is an error: to keep the quick ones would be biased.
#'
#' @param x What to sample, from the table. For `plot()`, the result.
#' @param n A whole number of draws.
#' @param method A string from the table.
#' @param budget A whole number: the most steps for one draw. `NULL` means about a million, or fewer for a large state.
#' @param proposal,log_bound For a target, as for [sample_rejection()].
#' @param ... Graphical parameters.
#' @inheritParams sample_mcmc
#' @return [Draws][summary.stochsim_draws], with the `steps` that each took. `plot()` shows how the first one's chains
#'   coalesced, beside the draws.
#' @note Coupling from the past is Propp and Wilson's method.
#' @examples
#' chain <- markov_chain(rbind(c(7, 4, 1) / 12, c(5, 5, 2) / 12, c(5, 8, 5) / 18))
#' draws <- sample_perfect(chain, 10000, seed = 1)
#' table(as.matrix(draws)) / 10000
#' chain$stationary
#' plot(sample_perfect(ising(16, 16, 0.7), 1, seed = 1))
#' @export
sample_perfect <- function(x, n = 1000, method = "cftp", budget = NULL, proposal = NULL, log_bound = NULL,
                           seed = NULL, threads = NULL, progress = interactive()) {
  check_given(x, "x")
  n <- check_count(n, "n")
  run <- start_run(seed, threads, progress, "Sampling", n, most = n / 8)
  plan <- if (is_law(x) || is.function(x) || inherits(x, "stochsim_target")) {
    plan_ratio_coupler(x, method, proposal, log_bound, run)
  } else if (is.null(proposal) && is.null(log_bound)) {
    plan_perfect(x, method)
  } else {
    abort("argument", "`proposal` and `log_bound` are only for a target.")
  }
  size <- length(flat_init(plan$form))
  check_memory(2 * n * (size + 1), "The draws", "Lower `n`.")
  budget <- check_count(budget %||% max(256, min(2^20, 2^30 %/% max(size, length(plan$densities)^1.5))), "budget")
  ran <- run_routines(plan$routines %||% list(), run, function(bound, run, routines) {
    result <- cpp_sample_perfect(plan, bound, n, budget, run)
    if (is_failure(result) && result$kind == "coalescence") {
      abort(
        "sampler",
        sprintf("A draw did not coalesce within the `budget` of %s. %s", counted(budget, "step"), plan$advice)
      )
    }
    result
  })
  steps <- ran$result$steps
  new_draws(
    matrix(ran$result$draws, n), plan$form, plan$label %||% "coupling from the past",
    steps = steps, paths = if (length(ran$result$paths) > 0) t(matrix(ran$result$paths, ncol = steps[1] + 1)),
    traced = plan$traced, seed = run$seed, backend = backend_of(ran$routines), class = "stochsim_perfect",
    notes = sprintf("Steps for a draw: %s on average, and at most %s", big(signif(mean(steps), 3)), big(max(steps)))
  )
}

vector_form <- function(...) list(init = list(...), by_name = FALSE)

# The list that cpp_sample_perfect() reads, with the draws' `form`, what is `traced`, and `advice` if it is too slow.
plan_perfect <- function(x, method) {
  if (inherits(x, "stochsim_markov_chain")) {
    return(plan_finite(check_chain(x, "x"), check_choice(method, "method", c("cftp", "fill", "kac"))))
  }
  if (inherits(x, "stochsim_split_chain")) {
    check_choice(method, "method", c("cftp", "kac"))
    return(plan_kac(check_split_chain(x, "x")))
  }
  check_object(
    x, "x", c("stochsim_ising", "stochsim_monotone_chain", "stochsim_mixture_weights"), "a function in ?sample_perfect"
  )
  check_choice(method, "method", "cftp")
  switch(class(x)[1],
    stochsim_ising = list(
      kind = "ising", model = x, form = vector_form(x = 0 * x$field), traced = "Ones",
      advice = "Above a `theta` of about 0.88, the time grows exponentially with the field's size."
    ),
    stochsim_monotone_chain = list(
      kind = "monotone", routines = list(x$routine), bottom = x$bottom, top = x$top, form = vector_form(x = x$bottom),
      traced = if (length(x$top) > 1) "Mean of the state" else "State",
      advice = "`update` must be able to take `bottom` and `top` to exactly the same state."
    ),
    stochsim_mixture_weights = list(
      kind = "weights", densities = t(x$densities), components = ncol(x$densities),
      form = vector_form(weight = numeric(ncol(x$densities))), traced = "Observations in the first component",
      advice = "The components are too much alike."
    )
  )
}

# Each row's running sums, as a column.
running_rows <- function(p) {
  totals <- matrix(apply(p, 1, cumsum), nrow(p))
  t(t(totals) / totals[nrow(p), ])
}

plan_finite <- function(chain, method) {
  if (chain$period > 1) {
    abort("sampler", sprintf("`x` has period %d, so chains from different states can never coalesce.", chain$period))
  }
  p <- chain$transitions
  if (method == "kac") {
    least <- apply(p, 2, min)
    if (sum(least) == 0) abort("sampler", "No state of `x` can be reached from all in one step, as Kac's method needs.")
    return(plan_kac(split_finite_chain(chain, least, min(1, sum(least)))))
  }
  totals <- running_rows(p)
  flows <- t(chain$stationary * p)
  list(
    kind = if (method == "fill") "fill" else "finite", label = if (method == "fill") "Fill's method",
    totals = totals, shares_uniform = all(diff(t(totals)) <= 1e-12), last = which.max(chain$stationary),
    reversed = running_rows(flows + (rowSums(flows) == 0)), form = vector_form(state = 0), traced = "State",
    advice = "The chain mixes too slowly."
  )
}

plan_kac <- function(chain) {
  if (!is.null(chain$routines[["share"]])) abort("argument", "`x` must have a constant `share`, or see sample_tours().")
  list(
    kind = "kac", routines = chain$routines, share = chain$share, form = chain$form, label = "Kac's representation",
    advice = "Its `share` is too small."
  )
}

plan_ratio_coupler <- function(target, method, proposal, log_bound, run) {
  slices <- check_choice(method, "method", c("cftp", "slice", "independence")) != "independence"
  if (is.null(proposal)) abort("argument", "A target needs a `proposal`, to which its ratio is bounded.")
  pair <- target_and_proposal(target, proposal)
  if (is_noisy(pair$model)) abort("argument", "`x` must have an exact log density.")
  # The pilot finds the bound, or checks it.
  pilot <- sample_rejection(
    pair$model, proposal, 1, log_bound, seed = next_stage(run)$seed, threads = 1, progress = FALSE
  )
  list(
    kind = if (slices) "slice" else "independence", log_bound = pilot$log_bound, form = pair$model,
    routines = list(pair$model, law_routine(proposal, "draw"), law_routine(proposal, "log_density")),
    label = paste("the perfect", if (slices) "slice" else "independence", "sampler"), traced = "Ratio, over its bound",
    advice = "Lower `log_bound`, or move `proposal` nearer the target."
  )
}

#' @rdname sample_perfect
#' @export
plot.stochsim_perfect <- function(x, ...) {
  if (is.null(check_draws(x, "x")$paths) || "variables" %in% ...names()) {
    return(NextMethod())
  }
  shape <- x$form$init[[1]]
  with_panels(1, 2, {
    time <- seq_len(nrow(x$paths)) - nrow(x$paths)
    open_panel(time, x$paths, list(...), xlab = "Time", ylab = x$traced)
    graphics::matlines(time, x$paths, lty = 1, lwd = 1.5, col = series_colours(ncol(x$paths)))
    if (x$traced == "Ones") {
      plot_image(replace(shape, TRUE, x$draws[1, ]), "The first draw", list())
    } else {
      plot_histogram(x$draws[, 1], NULL, colnames(x$draws)[1], list())
    }
  })
  invisible(x)
}
