# Hands a target to C++, whichever back end it has, and words what goes wrong.

#' Run a method on a target
#'
#' @param model A target.
#' @param run A list from `run_settings()`.
#' @param method A function of the target, the list that the bindings' `as_density()` reads, and `run`.
#' @return A list: the method's `result`, and the `model` as it ran, which is in R if the native
#'   program met something that only R can do.
#' @noRd
run_target <- function(model, run, method) {
  if (backend(model) == "native") {
    result <- method(model, bind_density(model), run)
  } else {
    run$threads <- 1
    density <- bind_callback(model, run)
    result <- with_private_stream(with_model_errors(method(model, density, run), density$where))
  }
  if (!is_failure(result)) {
    return(list(result = result, model = model))
  }
  reason <- handover_reason(result, model$program)
  if (is.null(reason)) raise_failure(result, model$program, target_place(model, result$point))
  reason <- paste0("at ", describe_values(unflatten(model, result$point)), ", ", reason)
  report_fallback(model, c(fn = reason))
  run_target(in_r(model, reason), run, method)
}

target_place <- function(model, point) {
  if (is.null(point)) "In `fn`" else paste("In `fn` at", describe_values(unflatten(model, point)))
}

bind_density <- function(model) {
  size <- sum(lengths(model$init))
  if (is_compiled(model$fn)) {
    list(kind = "compiled", size = size, pointer = compiled_pointer(model))
  } else {
    list(kind = "program", size = size, program = model$program)
  }
}

# The calls name their arguments by symbols of the package's choosing, bound in `frame`.
bind_callback <- function(model, run) {
  parameters <- paste0(".parameter", seq_along(model$init))
  data <- sprintf(".data%d", seq_along(model$data))
  frame <- list2env(c(
    `names<-`(model$data, data),
    list(fn = model$fn, gradient = model$gradient, as_gradient = function(x) as_gradient(model, x))
  ), parent = baseenv())
  symbols <- lapply(parameters, as.symbol)
  args <- c(symbols, lapply(data, as.symbol))
  names(args) <- rlang::names2(target_arguments(model, model$init))
  list(
    kind = "callback", size = sum(lengths(model$init)), frame = frame, symbols = symbols,
    shapes = if (model$vectorised) lapply(model$init, as_one_row) else model$init,
    value_call = as.call(c(quote(fn), args)),
    gradient_call = call("as_gradient", as.call(c(quote(gradient), args))),
    as_number = function(boxed) as_log_densities(boxed[[1]], 1),
    begin = item_seeder(run),
    where = function() {
      target_place(model, unlist(mget(parameters, frame, ifnotfound = list(NULL)), use.names = FALSE))
    }
  )
}

as_one_row <- function(shape) as_batch(matrix(shape, 1), shape)

# Rows of values as a vectorised function takes them.
as_batch <- function(rows, shape) {
  if (length(shape) == 1) as.vector(rows) else `colnames<-`(rows, names(shape))
}

as_log_densities <- function(x, count) {
  if (isS4(x)) x <- as.vector(x)
  if (!(is.numeric(x) || is.logical(x)) || length(x) != count) {
    abort("model", sprintf(
      "`fn` must return %s, not %s.%s",
      if (count == 1) "one number" else sprintf("%d numbers, one for each point", count),
      describe(x), if (is.numeric(x) && count == 1 && length(x) > 1) " Is a sum() missing?" else ""
    ))
  }
  as.double(x)
}

as_gradient <- function(model, x) {
  if (is.list(x) && setequal(names(x), names(model$init))) x <- x[names(model$init)]
  flat <- unlist(x, use.names = FALSE)
  size <- sum(lengths(model$init))
  if (!is.numeric(flat) || length(flat) != size) {
    abort("model", sprintf("`gradient` must return %s, not %s.", counted(size, "number"), describe(flat)))
  }
  as.double(flat)
}

#' Evaluate a target at points
#'
#' @param model A target.
#' @param points A numeric matrix with a column for each point.
#' @param gradient A flag.
#' @param seed A whole number, for a function that draws.
#' @return A matrix with a column for each point: the log density, then the gradient if wanted.
#' @noRd
evaluate_target <- function(model, points, gradient = FALSE, seed = 0) {
  run_target(model, run_settings(seed), function(model, density, run) {
    if (gradient) require_gradient(model)
    if (model$vectorised && !gradient) {
      density$begin(0)
      return(evaluate_vectorised(model, points))
    }
    cpp_log_density(density, points, gradient, run)
  })$result
}

evaluate_vectorised <- function(model, points) {
  owners <- rep(seq_along(model$init), lengths(model$init))
  batches <- Map(
    function(shape, k) as_batch(t(points[owners == k, , drop = FALSE]), shape),
    model$init, seq_along(model$init)
  )
  values <- do.call(model$fn, target_arguments(model, batches), quote = TRUE)
  t(as_log_densities(values, ncol(points)))
}
