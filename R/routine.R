# A routine is one of the user's functions, with what it takes to call it from C++ on either back
# end. Every method runs routines, and a target is a routine with constraints.

#' Describe a routine
#'
#' @param fn A function, which should have been through `capture()`.
#' @param label A string: what messages call it.
#' @param init A named list of numeric vectors or arrays: an example of each input.
#' @param ... Fields that differ from these defaults:
#'
#' - `by_name`, a flag: whether inputs are passed by name, or else by position.
#' - `supplied`, a character vector: the inputs that `fn` takes.
#' - `data`, a list of further arguments.
#' - `result`, a numeric vector or array shaped like the result; `NULL` to find out by a trial.
#' - `varying`, a number: how many of the first inputs differ between particles or draws.
#' - `requested`, a string, and `vectorised`, a flag: the user's `backend` and `vectorised`.
#' - `counted`, a flag: whether a vectorised `fn` takes `n`, the number of rows.
#' - `timed`, a flag: whether messages give the input `t` as a time.
#' - `callees`, a list of the routines that it runs, and `filter`, a list: see `filter_routine()`.
#' @return A list. Translation adds `program`, or else the `reason` for running in R.
#' @noRd
new_routine <- function(fn, label, init, ...) {
  routine <- list(
    fn = fn, label = label, init = init, by_name = TRUE, supplied = as.character(names(init)), data = list(),
    result = NULL, varying = length(init), requested = "auto", vectorised = FALSE, counted = FALSE,
    timed = FALSE, program = NULL, reason = NULL
  )
  fields <- list(...)
  routine[names(fields)] <- fields
  routine
}

argument_names <- function(fn) as.character(names(formals(args(fn))))

#' The names that a function takes, of those on offer
#'
#' @param fn A function. If it has `...`, it is given all of `fixed`.
#' @param label A string.
#' @param offered,fixed Character vectors: the names of the inputs, and of fixed values.
#' @noRd
names_taken <- function(fn, label, offered, fixed = character()) {
  accepted <- argument_names(fn)
  required <- accepted[vapply(formals(args(fn)), rlang::is_missing, NA)]
  unknown <- setdiff(required, c(offered, fixed, "..."))
  if (length(unknown) > 0) {
    choices <- if (length(c(offered, fixed)) > 0) quote_names(c(offered, fixed)) else "nothing"
    abort("argument", sprintf("`%s` takes `%s`, but can be given only %s.", label, unknown[1], choices))
  }
  union(intersect(accepted, c(offered, fixed)), if ("..." %in% accepted) fixed)
}

# A routine whose function names what it needs of the inputs and of `data`.
routine_by_name <- function(fn, label, init, data = list(), ...) {
  taken <- names_taken(fn, label, names(init), setdiff(names(data), ""))
  new_routine(fn, label, init, supplied = intersect(taken, names(init)), data = data[names(data) %in% taken], ...)
}

routine_arguments <- function(routine, inputs) {
  inputs <- inputs[routine$supplied]
  c(if (routine$by_name) inputs else unname(inputs), routine$data)
}

flat_init <- function(routine) as.double(unlist(routine$init, use.names = FALSE))

# A flat vector as a list like `shapes`.
unflatten <- function(shapes, point) {
  Map(
    function(shape, end) replace(shape, TRUE, point[seq(to = end, length.out = length(shape))]),
    shapes, cumsum(lengths(shapes))
  )
}

is_varying <- function(routine) seq_along(routine$init) <= routine$varying

in_r <- function(routine, reason = NULL) {
  routine[c("program", "reason")] <- list(NULL, reason)
  if (!is.null(reason)) routine$fn <- byte_compiled(routine$fn)
  routine
}

# The start of a sentence about a call with these inputs, some of which may be unknown.
routine_place <- function(routine, values = list()) {
  values <- values[lengths(values) > 0]
  start <- paste0("In `", routine$label, "`")
  if (!routine$timed) {
    return(if (length(values) > 0) paste(start, "at", describe_values(values)) else start)
  }
  parameters <- values[setdiff(names(values), c("x", "y", "t", "previous"))]
  paste0(start, " at time ", values[["t"]], if (length(parameters) > 0) paste(" with", describe_values(parameters)))
}

# Rows of values as a vectorised function takes them.
as_batch <- function(rows, shape) {
  if (length(shape) == 1) as.vector(rows) else `colnames<-`(rows, names(shape))
}

# The arguments of a vectorised function, from a matrix of the varying inputs and the shared ones.
batch_arguments <- function(routine, rows, shared) {
  varying <- routine$init[is_varying(routine)]
  owners <- rep(seq_along(varying), lengths(varying))
  batches <- Map(function(shape, k) as_batch(rows[, owners == k, drop = FALSE], shape), varying, seq_along(varying))
  c(routine_arguments(routine, c(batches, shared)), if (routine$counted) list(n = nrow(rows)))
}

#' Check what a routine returned
#'
#' @param routine A routine.
#' @param x Anything.
#' @param rows `NULL`, or the number of rows that a vectorised function was given.
#' @return A double vector.
#' @noRd
as_result <- function(routine, x, rows = NULL) {
  if (isS4(x)) x <- as.vector(x)
  size <- length(routine$result)
  fits <- if (is.null(rows)) length(x) == size else NROW(x) == rows && length(x) == rows * size
  if (!(is.numeric(x) || is.logical(x)) || !fits) {
    wanted <- if (size == 1) "one number" else counted(size, "number")
    if (!is.null(rows)) wanted <- sprintf("%s for each of %s", wanted, counted(rows, "row"))
    hint <- if (is.null(rows) && is.numeric(x) && size == 1 && length(x) > 1) " Is a sum() missing?" else ""
    abort("model", sprintf("`%s` must return %s, not %s.%s", routine$label, wanted, describe(x), hint))
  }
  as.double(x)
}

# Calls the function in R, without touching the user's stream. A vectorised one is given two equal
# rows, and the first row of its result comes back.
try_routine <- function(routine, inputs = routine$init) {
  varying <- is_varying(routine)
  args <- if (routine$vectorised) {
    batch_arguments(routine, matrix(rep(as.double(unlist(inputs[varying])), each = 2), 2), inputs[!varying])
  } else {
    routine_arguments(routine, inputs)
  }
  value <- with_private_stream(suppressWarnings(with_model_errors(
    do.call(routine$fn, args, quote = TRUE), function() routine_place(routine, inputs)
  )))
  if (!routine$vectorised) {
    return(value)
  }
  if (NROW(value) != 2 || !is.atomic(value)) {
    abort("model", sprintf(
      "With `vectorised = TRUE`, `%s` must return a number or a row for each of 2 rows, not %s.",
      routine$label, describe(value)
    ))
  }
  if (is.matrix(value)) value[1, ] else value[[1]]
}

result_shape <- function(routine, value) {
  if (!(is.numeric(value) || is.logical(value)) || length(value) == 0) {
    abort("model", sprintf("`%s` must return one or more numbers, not %s.", routine$label, describe(value)))
  }
  if (length(value) == 1) attributes(value) <- list(names = names(value))
  check_numbers(value, routine$label, missing = TRUE, infinite = TRUE)
}

#' Try a routine in R, translate it, and report a fallback
#'
#' @param routine A routine.
#' @param points A function of the seconds that R took, which returns a list of flat points where the
#'   translation is to be compared with R, besides `init`.
#' @noRd
prepare_routine <- function(routine, points = function(seconds) list()) {
  started <- proc.time()[["elapsed"]]
  value <- try_routine(routine)
  seconds <- proc.time()[["elapsed"]] - started
  routine["result"] <- list(routine$result %||% result_shape(routine, value))
  routine$indicator <- is.logical(value)
  as_result(routine, value)
  routine <- translate_routine(routine, points(seconds), seconds)
  report_fallback(routine)
  routine
}

translate_routine <- function(routine, points = list(), seconds = 0) {
  reason <- reason_by_choice(routine)
  if (is.null(reason)) {
    translation <- translate(routine$fn, routine$init, function(inputs) {
      if (routine$timed) inputs$t$range <- c(1, 2^30)
      routine_arguments(routine, inputs)
    })
    routine["program"] <- list(translation$program)
    reason <- translation$reason %||% find_disagreement(routine, points, seconds)
  }
  if (is.null(reason)) routine else in_r(routine, reason)
}
