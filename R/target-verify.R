# The checks that a constructor makes of a translation, and of a gradient that the user wrote.

quietly_in_r <- function(model, point) {
  suppressWarnings(evaluate_target(in_r(model), as.matrix(point)))[1]
}

# Points near `init` that keep the constraints, the same every time.
nearby_points <- function(model, scales) {
  with_private_stream(lapply(scales, function(scale) {
    cpp_displace(model$parameters, flat_init(model), stats::runif(free_size(model), -scale, scale))
  }))
}

# R and the program may add in different orders. NULL stands for an error.
same_result <- function(a, b) {
  if (is.null(a) || is.null(b)) {
    return(is.null(a) && is.null(b))
  }
  close <- a == b | (is.finite(a) & abs(a - b) <= 1e-6 * pmax(1, abs(a)))
  all(ifelse(is.na(a) | is.na(b), is.na(a) & is.na(b), close))
}

describe_disagreement <- function(native, in_r) {
  outcome <- function(x) if (is.null(x)) "an error" else describe(x)
  sprintf("its translation gave %s where R gave %s", outcome(native), outcome(in_r))
}

# Runs a program with a time limit, since a loop may never end at a point that the user did not
# choose. Returns NULL if time ran out.
within_seconds <- function(seconds, method) {
  deadline <- proc.time()[["elapsed"]] + seconds
  report <- function(done) {
    if (proc.time()[["elapsed"]] > deadline) stop(errorCondition("", class = "stochsim_late"))
  }
  tryCatch(method(run_settings(report = report)), stochsim_late = function(late) NULL)
}

#' Compare a target's program with its R function
#'
#' @param model A target with a program.
#' @param at_init A number: R's value at `init`.
#' @param seconds A number: how long R took over it.
#' @return A string that says why the program cannot be used, or `NULL`.
#' @noRd
find_disagreement <- function(model, at_init, seconds) {
  if (model$program$draws) {
    return(if (!is.null(model$gradient)) "it draws random numbers, and has a `gradient` of its own")
  }
  scales <- if (seconds < 0.02) c(0.01, 0.3, 1) else 0.3
  points <- c(list(flat_init(model)), nearby_points(model, scales))
  for (i in seq_along(points)) {
    native <- within_seconds(0.25 + seconds, function(run) {
      cpp_log_density(bind_density(model), as.matrix(points[[i]]), FALSE, run)
    })
    reason <- compare_with_r(native, model$program, at_start = i == 1, function() {
      if (i == 1) at_init else quietly_in_r(model, points[[i]])
    })
    if (!is.null(reason)) {
      return(reason)
    }
  }
  NULL
}

#' Compare one native result with R's
#'
#' @param native Numbers, a failure, or `NULL` if the program ran out of time.
#' @param program A list: the program.
#' @param in_r A function of no arguments that gives R's result.
#' @param at_start A flag: whether every run would meet this point.
#' @return A string that says why the program cannot be used, or `NULL`.
#' @noRd
compare_with_r <- function(native, program, in_r, at_start = FALSE) {
  handover <- if (is_failure(native)) handover_reason(native, program)
  if (is.null(native) || !is.null(handover)) {
    return(if (at_start) handover)
  }
  if (is_failure(native) && native$kind == "program") {
    return(paste("its translation is faulty:", native$text))
  }
  native <- if (!is_failure(native)) as.vector(native)
  expected <- tryCatch(as.double(in_r()), error = function(error) NULL)
  if (!same_result(expected, native)) describe_disagreement(native, expected)
}

# Compares differences of the log density with what the gradient predicts. The point is not `init`
# itself, which is often a mode or a kink, where a wrong gradient can look right.
check_gradient <- function(model, label) {
  value_at <- function(point) tryCatch(quietly_in_r(model, point), error = function(error) NaN)
  point <- Find(function(p) is.finite(value_at(p)), nearby_points(model, 10^-(1:6)))
  if (is.null(point) || !is.null(why_no_gradient(model))) {
    return(invisible())
  }
  gradient <- evaluate_target(model, as.matrix(point), gradient = TRUE)[-1]
  size <- free_size(model)
  for (group in split(seq_len(size), seq_len(size) %% 50)) {
    direction <- replace(numeric(size), group, 1 + sin(group) / 2)
    tries <- lapply(10^-c(4, 6, 8), function(step) {
      ends <- lapply(c(-step, step), function(h) cpp_displace(model$parameters, point, h * direction))
      compare_slopes(vapply(ends, value_at, 0), ends[[2]] - ends[[1]], gradient)
    })
    if (!any(vapply(tries, `[[`, NA, "agrees"))) {
      abort("model", sprintf(
        "%s is not the gradient of `fn` at %s: along %s it gives a slope of %s, but differences give %s.",
        label, describe_values(unflatten(model, point)), variable_names(model)[tries[[2]]$variable],
        format(tries[[2]]$claimed), format(tries[[2]]$measured)
      ))
    }
  }
}

compare_slopes <- function(values, move, gradient) {
  variable <- which.max(abs(move))
  measured <- diff(values) / move[variable]
  claimed <- sum((gradient * move)[move != 0]) / move[variable]
  rounding <- 8 * .Machine$double.eps * max(abs(values)) / abs(move[variable])
  # A step so small that rounding swamps the difference proves nothing either way.
  allowed <- 1e-3 * abs(measured) + min(rounding, 0.1 * abs(claimed) + 1e-6) + 1e-9
  agrees <- !is.finite(measured) || isTRUE(abs(measured - claimed) <= allowed)
  list(agrees = agrees, variable = variable, measured = measured, claimed = claimed)
}
