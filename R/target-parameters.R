# A target's parameters: their bounds and constraints, and points as flat vectors.

# For each parameter, the list that the bindings' as_transform() reads.
declare_parameters <- function(shapes, by_name, lower, upper, constraints) {
  spread <- function(x, name) {
    if (by_name) by_parameter(x, name, names(shapes)) else `names<-`(list(x), names(shapes))
  }
  lower <- spread(lower, "lower")
  upper <- spread(upper, "upper")
  constraints <- spread(constraints, "constraints")
  lapply(rlang::set_names(names(shapes)), function(name) {
    label <- function(argument) if (by_name) paste0(argument, "$", name) else argument
    parameter <- list(
      constraint = "bounds",
      lower = check_bound(lower[[name]], label("lower"), shapes[[name]], -Inf),
      upper = check_bound(upper[[name]], label("upper"), shapes[[name]], Inf)
    )
    if (!is.null(constraints[[name]])) {
      kinds <- c("ordered", "simplex", "covariance", "integer")
      parameter$constraint <- check_choice(constraints[[name]], label("constraints"), kinds)
    }
    check_parameter(parameter, label, shapes[[name]])
  })
}

by_parameter <- function(x, name, parameters) {
  if (length(x) > 0 && is.null(names(x))) {
    abort_argument(name, "a named list, since `init` is one", x)
  }
  check_names(as.list(x), name, parameters)
}

check_bound <- function(bound, name, shape, none) {
  bounds <- rep(none, length(shape))
  if (is.null(bound)) {
    return(bounds)
  }
  if (is.list(bound) && !is.null(names(bound))) bound <- unlist(bound)
  bound <- check_numbers(bound, name, infinite = TRUE)
  if (!is.null(names(bound)) && !is.null(names(shape))) {
    check_names(bound, name, names(shape))
    return(replace(bounds, match(names(bound), names(shape)), bound))
  }
  if (!length(bound) %in% c(1, length(shape))) {
    abort_argument(name, sprintf("one number or %d", length(shape)), bound)
  }
  rep_len(as.vector(bound), length(shape))
}

check_parameter <- function(parameter, label, shape) {
  kind <- parameter$constraint
  crossed <- which(parameter$lower > parameter$upper | (parameter$lower == parameter$upper & kind != "integer"))
  if (length(crossed) > 0) {
    abort("argument", sprintf(
      "`%s` must be below `%s`, but they are %s and %s.",
      label("lower"), label("upper"), parameter$lower[crossed[1]], parameter$upper[crossed[1]]
    ))
  }
  bounds <- list(parameter$lower, parameter$upper)
  problem <- switch(kind,
    ordered = if (any(lengths(lapply(bounds, unique)) > 1)) "takes one bound for all its elements",
    simplex = if (length(shape) < 2) "needs at least two elements",
    covariance = if (!is.matrix(shape) || nrow(shape) != ncol(shape)) "must be a square matrix"
  )
  if (kind %in% c("simplex", "covariance") && any(is.finite(unlist(bounds)))) {
    problem <- "takes no bounds"
  }
  if (!is.null(problem)) {
    abort("argument", sprintf("`%s` is declared \"%s\", so it %s.", label("init"), kind, problem))
  }
  parameter
}

#' Map rows between free coordinates and the user's
#'
#' @param model A target.
#' @param rows A numeric matrix with a row for each point.
#' @param free A flag: whether to map to the free coordinates.
#' @return A list: the `points`, and the `log_jacobian` of the map from the free coordinates.
#' @noRd
to_free <- function(model, rows, free = TRUE) {
  both <- cpp_transform(model$parameters, rows, free)
  list(points = both[, -ncol(both), drop = FALSE], log_jacobian = both[, ncol(both)])
}

from_free <- function(model, rows) to_free(model, rows, free = FALSE)

variable_names <- function(model) {
  if (!is.null(model$variables)) {
    return(model$variables)
  }
  if (!model$by_name) {
    return(own_or_element_names(names(model$init), model$init[[1]]))
  }
  unlist(Map(element_names, names(model$init), model$init), use.names = FALSE)
}

flat_bounds <- function(model, side) unlist(lapply(model$parameters, `[[`, side), use.names = FALSE)

# A point in the form of `init`, as a flat vector.
check_point <- function(model, point, name, ...) {
  if (!model$by_name) {
    return(check_like(point, name, model$init[[1]], ...))
  }
  if (!is.list(point) && is.null(names(point))) abort_argument(name, "a named list, like `init`", point)
  point <- check_names(as.list(point), name, names(model$init))
  unlist(lapply(names(model$init), function(parameter) {
    check_like(point[[parameter]], paste0(name, "$", parameter), model$init[[parameter]], ...)
  }))
}

# Names, where both have the same ones, outrank order.
check_like <- function(x, name, shape, ...) {
  x <- check_numbers(x, name, ...)
  if (length(x) != length(shape)) abort_argument(name, counted(length(shape), "number"), x)
  if (!is.null(names(x)) && setequal(names(x), names(shape)) && !anyDuplicated(names(x))) {
    x <- x[match(names(shape), names(x))]
  }
  as.vector(x)
}

# A start must be strictly inside, where the unconstrained coordinates are finite.
check_inside <- function(model, point, name) {
  values <- unflatten(model$init, point)
  for (parameter in names(values)) {
    requirement <- broken_constraint(values[[parameter]], model$parameters[[parameter]])
    label <- if (model$by_name) paste0(name, "$", parameter) else name
    if (!is.null(requirement)) abort_argument(label, requirement, values[[parameter]])
  }
  point
}

broken_constraint <- function(x, parameter) {
  if (parameter$constraint == "integer") {
    within <- x == trunc(x) & x >= parameter$lower & x <= parameter$upper
    return(if (!all(within)) "whole, and within `lower` and `upper`")
  }
  if (any(x <= parameter$lower | x >= parameter$upper)) {
    return("strictly between `lower` and `upper`")
  }
  switch(parameter$constraint,
    ordered = if (any(diff(as.vector(x)) <= 0)) "strictly increasing",
    simplex = if (any(x <= 0) || abs(sum(x) - 1) > 1e-8) "positive numbers that sum to 1",
    covariance = if (!isSymmetric(unname(x), tol = 1e-8)) {
      "a symmetric matrix"
    } else if (inherits(try(chol(x), silent = TRUE), "try-error")) {
      "a positive definite matrix"
    }
  )
}

free_size <- function(model) {
  sum(vapply(model$parameters, function(parameter) {
    size <- length(parameter$lower)
    switch(parameter$constraint, simplex = size - 1, covariance = (size + sqrt(size)) / 2, size)
  }, 0))
}

describe_limits <- function(parameter) {
  bounds <- lapply(parameter[c("lower", "upper")], unique)
  range <- if (any(lengths(bounds) > 1)) {
    "bounded"
  } else if (any(is.finite(unlist(bounds)))) {
    paste(format(bounds$lower), "to", format(bounds$upper))
  }
  notes <- c(setdiff(parameter$constraint, "bounds"), range)
  if (length(notes) > 0) paste0(" (", paste(notes, collapse = ", "), ")") else ""
}
