#' Evaluate a log density and its gradient
#'
#' Both are on your own scale, with no Jacobian: `log_density()` gives what the target's function
#' gives. Beyond `lower` or `upper` the log density is `-Inf` and the gradient `NaN`.
#'
#' @param x A target, from [target()]. `log_density()` also takes a [distribution()], and for a
#'   discrete one gives the log probability.
#' @param at A point in the form of the target's `init`: a numeric vector or a named list.
#'   `log_density()` also takes a numeric matrix with a row for each point and a column for each
#'   variable, such as `as.matrix(fit)`. For a distribution of one number, a numeric vector of points.
#' @param ... Not used; it must be empty.
#' @return `log_density()` returns a number for each point. `log_density_gradient()` returns a numeric
#'   vector with an element for each variable. A target that runs in R has a gradient only if you
#'   gave it one.
#' @examples
#' model <- target(
#'   function(mu, sigma) sum(dnorm(c(1.2, 0.4, 2.1), mu, sigma, log = TRUE)),
#'   init = list(mu = 0, sigma = 1), lower = list(sigma = 0)
#' )
#' log_density(model, list(mu = 1, sigma = 2))
#' log_density_gradient(model, list(mu = 1, sigma = 2))
#' log_density(model, cbind(mu = 0:2, sigma = 1))
#' @export
log_density <- function(x, at, ...) {
  check_given(x, "x")
  UseMethod("log_density")
}

#' @rdname log_density
#' @export
log_density_gradient <- function(x, at, ...) {
  check_given(x, "x")
  UseMethod("log_density_gradient")
}

#' @export
log_density.default <- function(x, at, ...) abort_argument("x", "a target or a distribution", x)

#' @export
log_density_gradient.default <- function(x, at, ...) check_target(x, "x")

#' @export
log_density.stochsim_target <- function(x, at, ...) {
  check_no_dots(...)
  x <- check_target(x, "x")
  points <- check_points(x, at)
  values <- rep(-Inf, ncol(points))
  inside <- within_bounds(x, points)
  if (any(inside)) values[inside] <- evaluate_for_user(x, points[, inside, drop = FALSE], FALSE)
  values
}

#' @export
log_density_gradient.stochsim_target <- function(x, at, ...) {
  check_no_dots(...)
  x <- check_target(x, "x")
  require_gradient(x)
  point <- check_points(x, at)
  if (ncol(point) != 1) abort_argument("at", "one point", at)
  if (within_bounds(x, point)) evaluate_for_user(x, point, TRUE)[-1] else rep(NaN, nrow(point))
}

require_gradient <- function(model, advice = "", parameters = model$parameters) {
  reason <- why_no_gradient(model, parameters)
  if (!is.null(reason)) abort("argument", sprintf("The target has no gradient: %s.%s", reason, advice))
}

# R's stream moves on only if the function may draw.
evaluate_for_user <- function(model, points, gradient) {
  may_draw <- isTRUE(model$program$draws) || backend(model) == "r"
  evaluate_points(model, points, gradient, if (may_draw) resolve_seed(NULL) else 0)
}

# A matrix with a column for each point.
check_points <- function(model, at) {
  check_given(at, "at")
  size <- sum(lengths(model$init))
  like_init <- !model$by_name && length(at) == size && !is.data.frame(at)
  if (length(dim(at)) != 2 || like_init) {
    return(as.matrix(check_point(model, at, "at", missing = TRUE, infinite = TRUE)))
  }
  at <- check_numbers(at, "at", missing = TRUE, infinite = TRUE)
  if (ncol(at) != size) {
    abort("argument", sprintf("`at` must have %s, not %d.", counted(size, "column"), ncol(at)))
  }
  names <- variable_names(model)
  t(if (setequal(colnames(at), names)) at[, match(names, colnames(at)), drop = FALSE] else at)
}

within_bounds <- function(model, points) {
  outside <- points < flat_bounds(model, "lower") | points > flat_bounds(model, "upper")
  colSums(outside, na.rm = TRUE) == 0
}
