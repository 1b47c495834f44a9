# Hands a state-space model to C++, whichever back ends it has, and words what goes wrong.

#' Run a method on a state-space model
#'
#' @param model A state-space model.
#' @param y A numeric matrix with a row for each time.
#' @param run A list from `run_settings()`.
#' @param method A function of the list from `bind_state_space()`, and of `run`.
#' @return A list: the method's `result`, and the `model` as it ran.
#' @noRd
run_state_space <- function(model, y, run, method) {
  bound <- bind_state_space(model, y, run)
  if (backend(model) == "native") {
    result <- method(bound, run)
  } else {
    run$threads <- 1
    result <- with_private_stream(with_model_errors(method(bound, run), bound$where))
  }
  if (!is_failure(result)) {
    return(list(result = result, model = model))
  }
  role <- names(model$functions)[result$role %||% 1]
  program <- model$programs[[role]]
  reason <- handover_reason(result, program)
  if (is.null(reason)) raise_failure(result, program, model_place(model, role, result$time))
  reason <- `names<-`(sprintf("at time %s, %s", result$time, reason), role)
  report_fallback(model, reason)
  model$programs[role] <- list(NULL)
  model$reasons <- c(model$reasons, reason)
  run_state_space(model, y, run, method)
}

bind_state_space <- function(model, y, run) {
  place <- new.env()
  functions <- lapply(rlang::set_names(names(model$functions)), function(role) {
    model$programs[[role]] %||% particle_callback(model, role, y, place)
  })
  c(functions, list(
    parameters = as.double(unlist(model$parameters)), state_size = length(model$state),
    begin = if (backend(model) == "r") item_seeder(run),
    where = function() model_place(model, place$role, place$time)
  ))
}

# The function that C++ calls with a matrix of states. It notes where it is in `place`.
particle_callback <- function(model, role, y, place) {
  names <- supplied_names(model, role)
  frame <- list2env(c(model$parameters, model$data), parent = emptyenv())
  call <- as.call(c(model$functions[[role]], lapply(rlang::set_names(names), as.symbol)))
  for_state <- as.function(c(alist(x = ), call), frame)
  apply <- if (model$vectorised) apply_to_all else apply_to_each
  function(states, time) {
    list2env(list(role = role, time = time), place)
    list2env(c(list(t = time, y = observation_at(y, time)), if (model$vectorised) list(n = nrow(states))), frame)
    apply(for_state, states, model, role)
  }
}

observation_at <- function(y, time) if (ncol(y) == 1) y[[time]] else y[time, ]

apply_to_each <- function(for_state, states, model, role) {
  shape <- attributes(model$state)
  particles <- if (role == "initial") {
    seq_len(nrow(states))
  } else if (length(model$state) == 1 && is.null(shape)) {
    as.vector(states)
  } else {
    lapply(seq_len(nrow(states)), function(i) `attributes<-`(states[i, ], shape))
  }
  results <- lapply(particles, for_state)
  size <- result_size(model, role)
  flat <- unlist(results, use.names = FALSE)
  if (any(lengths(results) != size) || !is_plain_numbers(flat) || length(flat) != size * nrow(states)) {
    lapply(results, check_particle_result, model, role)
  }
  matrix(as.double(flat), ncol = size, byrow = TRUE)
}

apply_to_all <- function(for_state, states, model, role) {
  result <- for_state(if (role != "initial") as_batch(states, model$state))
  size <- result_size(model, role)
  if (!is_plain_numbers(result) || NROW(result) != nrow(states) || NCOL(result) != size) {
    abort("model", sprintf(
      "`%s` must return %s for each of %s, in a row each, not %s.",
      role, counted(size, "number"), counted(nrow(states), "particle"), describe(result)
    ))
  }
  as.double(result)
}
