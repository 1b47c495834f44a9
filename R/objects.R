# What every model and result shares.

# Raise this when the fields of a saved object change, and migrate older ones in check_object().
# tests/testthat/fixtures keeps an object of each kind in each format.
format_version <- 1L

new_object <- function(class, ...) {
  structure(list(format = format_version, ...), class = class)
}

check_object <- function(x, name, class, maker) {
  check_given(x, name)
  if (!inherits(x, class) || !is.list(x)) abort_argument(name, paste("made by", maker), x)
  format <- .subset2(x, "format")
  if (!is_single_number(format) || format > format_version) {
    abort("format", sprintf(
      "`%s` has format %s, but this version of stochsim reads formats up to %d. Update the package.",
      name, describe(format), format_version
    ))
  }
  x
}

#' Where a model runs
#'
#' A model runs natively if its functions could be translated, and otherwise in R. Printing the
#' model gives the reason for running in R; `vignette("writing-models")` says what to do about it.
#'
#' @param x A target, a state-space model, or the result of running one.
#' @return A string: `"native"` or `"r"`. A state-space model is `"r"` if any of its functions is.
#' @examples
#' backend(target(function(x) -x^2 / 2, init = 0))
#' backend(target(function(x) -besselI(abs(x), 0), init = 0))
#' @export
backend <- function(x) {
  check_given(x, "x")
  UseMethod("backend")
}

#' @export
backend.default <- function(x) abort_argument("x", "a model or the result of running one", x)

#' @export
backend.stochsim_target <- function(x) backend_of(list(x))

#' @export
backend.stochsim_state_space <- function(x) backend_of(x$routines)

#' @export
backend.stochsim_chains <- function(x) x$backend

#' @export
backend.stochsim_filter <- function(x) backend(x$model)

backend_of <- function(routines) {
  falls_back <- function(routine) !is.null(routine$reason) || backend_of(routine$callees) == "r"
  if (any(vapply(routines, falls_back, NA))) "r" else "native"
}

check_backend <- function(backend, vectorised) {
  backend <- check_choice(backend, "backend", c("auto", "native", "r"))
  if (check_flag(vectorised, "vectorised") && backend == "native") {
    abort("argument", "A function with `vectorised = TRUE` runs in R, so `backend` cannot be \"native\".")
  }
  backend
}

# Why translation was not tried, or NULL if it is to be.
reason_by_choice <- function(model) {
  if (model$vectorised) {
    "`vectorised = TRUE` was given"
  } else if (model$requested == "r") {
    "`backend = \"r\"` was given"
  }
}

# Says that a routine will run in R, or stops if it must not.
report_fallback <- function(routine) {
  if (is.null(routine$reason) || !is.null(reason_by_choice(routine))) {
    return(invisible())
  }
  if (routine$requested == "native") {
    abort("translation", sprintf("`%s` cannot run natively: %s.", routine$label, routine$reason))
  }
  inform("fallback", c(
    sprintf("`%s` will run in R: %s.", routine$label, routine$reason),
    "That is slower, and has no automatic gradient. See vignette(\"writing-models\")."
  ))
}

# R's names for the elements of an array: `beta[1]`, `sigma[2,1]`.
element_names <- function(name, shape) {
  if (length(shape) == 1) {
    return(name)
  }
  cells <- arrayInd(seq_along(shape), dim(shape) %||% length(shape))
  paste0(name, "[", do.call(paste, c(asplit(cells, 2), sep = ",")), "]")
}

# A vector's own names where they tell its elements apart.
own_or_element_names <- function(name, shape) {
  own <- rlang::names2(shape)
  if (all(own != "") && !anyDuplicated(own)) own else element_names(name, shape)
}

describe_shapes <- function(shapes) {
  sizes <- vapply(shapes, function(x) paste(dim(x) %||% length(x), collapse = " x "), "")
  paste0(names(shapes), ifelse(lengths(shapes) > 1, paste0("[", sizes, "]"), ""))
}

# An estimate with as many decimals as its error supports.
format_estimate <- function(estimate, se) {
  places <- ifelse(is.finite(se) & se > 0, 1 - floor(log10(se)), NA)
  vapply(seq_along(estimate), function(i) {
    if (is.na(places[i]) || places[i] < -12 || (places[i] > 12 && !isTRUE(
      abs(estimate[i]) < 1e-5 && estimate[i] != 0
    ))) {
      return(format(estimate[i], digits = 5))
    }
    if (places[i] > 7 && isTRUE(abs(estimate[i]) < 1e-5 && estimate[i] != 0)) {
      return(formatC(estimate[i], format = "e", digits = max(0, places[i] + floor(log10(abs(estimate[i]))))))
    }
    formatC(round(estimate[i], places[i]), format = "f", digits = max(0, places[i]))
  }, "")
}
