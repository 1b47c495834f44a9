# Errors, warnings and messages. Their text is never interpolated, since it quotes the user's.

abort <- function(kind, message, ..., class = NULL) {
  classes <- c(paste0("stochsim_error_", kind), "stochsim_error", class)
  stop(errorCondition(paste(message, collapse = "\n"), ..., class = classes))
}

warn <- function(kind, message) {
  classes <- c(paste0("stochsim_warning_", kind), "stochsim_warning")
  warning(warningCondition(paste(message, collapse = "\n"), class = classes))
}

inform <- function(kind, message) {
  classes <- c(paste0("stochsim_message_", kind), "stochsim_message", "message", "condition")
  message(structure(list(message = paste0(message, "\n", collapse = ""), call = NULL), class = classes))
}

abort_argument <- function(name, requirement, value) {
  abort("argument", sprintf("`%s` must be %s, not %s.", name, requirement, describe(value)))
}

# A value, short enough for a sentence.
describe <- function(x) {
  if (is.null(x)) {
    return("NULL")
  }
  if (is.function(x)) {
    return("a function")
  }
  if (is.object(x) || !is.atomic(x)) {
    return(sprintf("an object of class \"%s\"", class(x)[1]))
  }
  if (length(x) == 0) {
    return("an empty vector")
  }
  first <- as.vector(x)[seq_len(min(length(x), 6))]
  shown <- if (is.character(x)) encodeString(first, quote = "\"") else vapply(first, format, "")
  shown <- paste(c(shown, if (length(x) > 6) "..."), collapse = ", ")
  if (length(x) == 1) shown else sprintf("%d values (%s)", length(x), shown)
}

describe_values <- function(values) {
  shown <- vapply(values, function(x) sub("^[0-9]+ values ", "", describe(x)), "")
  paste(names(values), "=", shown, collapse = ", ")
}

quote_code <- function(expr) {
  text <- deparse(expr, width.cutoff = 70L, nlines = 2L)
  paste0("`", trimws(text[1]), if (length(text) > 1) " ...", "`")
}

quote_names <- function(names) paste0("`", names, "`", collapse = ", ")

# format() takes as long as a small run, so it is spared the numbers that need no mark.
big <- function(x) {
  plain <- isTRUE(all(abs(x) < 1000 & x == trunc(x)))
  if (plain) sprintf("%d", x) else format(x, big.mark = ",", scientific = FALSE, trim = TRUE)
}

counted <- function(n, noun) paste(big(n), if (n == 1) noun else paste0(noun, "s"))

#' Run code that calls the user's function
#'
#' An error keeps its message and classes, and gains the package's. R's warning about a `NaN` is
#' dropped, since methods count those and report them once.
#'
#' @param code An expression.
#' @param where A function of no arguments that returns the start of a sentence.
#' @noRd
with_model_errors <- function(code, where) {
  routine <- c(gettext("NaNs produced", domain = "R"), gettext("NAs produced", domain = "R-stats"))
  reword <- function(error) {
    own_classes <- setdiff(class(error), c("simpleError", "rlang_error", "error", "condition"))
    abort("model", paste0(where(), ": ", conditionMessage(error)), cause = error, class = own_classes)
  }
  # Rewording before the stack unwinds keeps the user's calls in traceback(), but needs room.
  tryCatch(withCallingHandlers(code, error = function(error) {
    if (!inherits(error, c("stochsim_error", "stackOverflowError"))) reword(error)
  }, warning = function(warning) {
    if (conditionMessage(warning) %in% routine) invokeRestart("muffleWarning")
  }), stackOverflowError = reword)
}
