# Tries a state-space model's functions in R, and translates them.

model_arguments <- function(model, role, values) {
  c(values, model$data)[supplied_names(model, role)]
}

# Calls one function in R, for one particle or if vectorised for `n`.
try_in_r <- function(model, role, x = NULL, y = 1, n = 1) {
  time <- if (role == "transition") 2 else 1
  values <- c(list(x = x, y = y, t = time), if (model$vectorised) list(n = n), model$parameters)
  with_private_stream(suppressWarnings(with_model_errors(
    do.call(model$functions[[role]], model_arguments(model, role, values), quote = TRUE),
    function() model_place(model, role, time)
  )))
}

model_place <- function(model, role, time) {
  with <- if (length(model$parameters) > 0) paste(" with", describe_values(model$parameters))
  paste0("In `", role, "` at time ", time, with)
}

# A draw of the first state serves as the state's shape, and as a point to try functions at.
find_state_shape <- function(model) {
  if (model$vectorised && !"n" %in% supplied_names(model, "initial")) {
    abort("argument", "With `vectorised = TRUE`, `initial` must take `n`, the number of particles.")
  }
  state <- try_in_r(model, "initial", n = 2)
  rows_fit <- !model$vectorised || NROW(state) == 2
  if (!is_plain_numbers(state) || length(state) == 0 || !rows_fit) {
    form <- if (model$vectorised) "`n` numbers, or a matrix with `n` rows" else "one or more numbers"
    abort("model", sprintf("`initial` must return %s, not %s.", form, describe(state)))
  }
  if (model$vectorised) state <- if (is.matrix(state)) state[1, ] else state[[1]]
  check_numbers(state, "initial", missing = TRUE, infinite = TRUE)
}

result_size <- function(model, role) if (role == "observation") 1 else length(model$state)

# The simplest observation for which `observation` gives one number, or NULL.
guess_observation <- function(model) {
  if (!is.null(reason_by_choice(model)) || !"y" %in% supplied_names(model, "observation")) {
    return(0)
  }
  for (width in unique(c(1, length(model$state), 2:6))) {
    result <- tryCatch(try_in_r(model, "observation", model$state, rep(1, width)), error = identity)
    if (is_plain_numbers(result) && length(result) == 1) {
      return(numeric(width))
    }
  }
  NULL
}

#' Translate a model's functions for observations of one shape
#'
#' @param model A state-space model.
#' @param observed A numeric vector shaped like one observation, or `NULL` if that is not known, in
#'   which case functions that take `y` wait.
#' @return The model with `observed`, `programs`, and the `reasons` of functions that run in R.
#' @noRd
translate_state_space <- function(model, observed) {
  roles <- names(model$functions)
  if (is.null(observed)) roles <- Filter(function(role) !"y" %in% supplied_names(model, role), roles)
  translations <- lapply(rlang::set_names(roles), translate_role, model, observed %||% 0)
  reasons <- unlist(lapply(translations, `[[`, "reason"))
  report_fallback(model, reasons[!names(reasons) %in% names(model$reasons)])
  model[c("observed", "programs", "reasons")] <-
    list(observed, lapply(translations, `[[`, "program"), reasons)
  model
}

translate_role <- function(role, model, observed) {
  if (!is.null(reason_by_choice(model))) {
    return(list(reason = reason_by_choice(model)))
  }
  shapes <- c(if (role != "initial") list(x = model$state), list(t = 0, y = observed), model$parameters)
  translation <- translate(model$functions[[role]], shapes, function(inputs) {
    inputs$t$range <- c(1, 2^30)
    model_arguments(model, role, inputs)
  })
  in_r <- function() try_in_r(model, role, model$state, observed + 1)
  program <- translation$program
  if (is.null(program) || program$result_size != result_size(model, role) || role == "transition") {
    trial <- tryCatch(list(in_r()), error = function(error) NULL)
    if (!is.null(trial)) check_particle_result(trial[[1]], model, role)
  }
  if (is.null(program)) translation else verify_role(program, model, role, observed + 1, in_r)
}

verify_role <- function(program, model, role, y, in_r) {
  reason <- if (program$result_size != result_size(model, role)) {
    sprintf("it returns %s", counted(program$result_size, "number"))
  } else if (!program$draws) {
    states <- matrix(if (role == "initial") 0 else model$state, 1)[, role != "initial", drop = FALSE]
    shared <- c(if (role == "transition") 2 else 1, y, unlist(model$parameters))
    native <- within_seconds(1, function(run) {
      cpp_run_block(program, states, role != "initial", shared, run)
    })
    compare_with_r(native, program, in_r)
  }
  if (is.null(reason)) list(program = program) else list(reason = reason)
}

check_particle_result <- function(result, model, role) {
  size <- result_size(model, role)
  if (!is_plain_numbers(result) || length(result) != size) {
    abort("model", sprintf(
      "`%s` must return %s, not %s.%s", role, counted(size, "number"), describe(result),
      if (role == "observation" && length(result) > 1) " Is a sum() missing?" else ""
    ))
  }
  names <- names(model$state)
  if (size > 1 && setequal(names(result), names) && !identical(names(result), names)) {
    abort("model", sprintf(
      "`%s` must return the state in the order %s, not %s.",
      role, quote_names(names), quote_names(names(result))
    ))
  }
}
