# A rule says how to translate one of R's functions. It is found by the function itself, not by the
# name in the call, so aliases work and a user's own `dnorm` wins.

#' Make rules
#'
#' - `rule()` takes translated arguments, under the R function's own names, and emits code.
#' - `definition()` is plain R in terms of other translatable functions, and is inlined.
#' - `lazy()` is a rule whose arguments are deferred, and which takes the caller's `.frame`.
#' - `syntax()` takes the unevaluated call and the frame.
#'
#' @param names A character vector of functions' names.
#' @param translate A function.
#' @param package A string: the package that has them.
#' @param kind A string: which of the four.
#' @param impure A flag: whether a call must never be evaluated at translation.
#' @return A named list of rules.
#' @noRd
rule <- function(names, translate, package = "base", kind = "rule", impure = FALSE) {
  entry <- list(kind = kind, translate = translate, impure = impure)
  `names<-`(rep(list(entry), length(names)), paste0(package, "::", names))
}

definition <- function(names, translate, ...) rule(names, translate, kind = "definition", ...)
lazy <- function(names, translate, ...) rule(names, translate, kind = "lazy", ...)
syntax <- function(names, translate, ...) rule(names, translate, kind = "syntax", ...)

# One rule for each name, from a function of the name.
rule_each <- function(names, make, ...) {
  do.call(c, lapply(names, function(name) rule(name, make(name), ...)))
}

# By topic, as the vignette lists them.
rule_topics <- function() {
  list(
    "Control flow" = c(syntax_rules(), loop_rules(), condition_rules()),
    "Functions of functions" = apply_rules(),
    "Arithmetic and logic" = arithmetic_rules(),
    "Elementwise maths" = maths_rules(),
    "Summaries" = summary_rules(),
    "Subscripts and sequences" = subscript_rules(),
    "Building and reshaping" = structure_rules(),
    "Asking about an object" = inspection_rules(),
    "Linear algebra" = linear_rules(),
    "Distributions" = distribution_rules(),
    "The package's own distributions" = law_rules()
  )
}

rule_table <- function() {
  if (is.null(the$rules)) {
    rules <- c(do.call(c, unname(rule_topics())), refusal_rules(), builder_rules())
    the$rules <- list2env(rules, parent = emptyenv())
  }
  the$rules
}

#' The rule for a function
#'
#' @param fn A function.
#' @param name A string or language object: what the code calls it, which is usually its name.
#' @return A list, or `NULL`.
#' @noRd
find_rule <- function(fn, name = NULL) {
  if (!is_package_function(fn)) {
    return(NULL)
  }
  home <- environment(fn) %||% .BaseNamespaceEnv
  prefix <- paste0(environmentName(home), "::")
  if (rlang::is_call(name, c("::", ":::"))) name <- name[[3]]
  if (is.symbol(name)) name <- as.character(name)
  if (is.character(name) && identical(home[[name]], fn)) {
    return(rule_table()[[paste0(prefix, name)]])
  }
  keys <- names(rule_table())
  for (key in keys[startsWith(keys, prefix)]) {
    if (identical(home[[substring(key, nchar(prefix) + 1)]], fn)) {
      return(rule_table()[[key]])
    }
  }
  NULL
}

apply_rule <- function(rule, fn, args, frame) {
  if (rule$kind == "syntax") {
    return(apply_syntax(fn, args, frame))
  }
  if (rule$kind != "lazy") args <- lapply(args, settle)
  accepted <- names(formals(rule$translate))
  if (!is.primitive(fn)) {
    matched <- match_arguments(fn, args)
    args <- c(matched$named, matched$dots)
  }
  unknown <- setdiff(names(args), c(accepted, ""))
  if (length(unknown) > 0 && !"..." %in% accepted && !is.primitive(fn)) {
    refuse(sprintf("has no native form with the argument `%s`", unknown[1]))
  }
  if (rule$kind == "definition") {
    return(inline_closure(rule$translate, args))
  }
  if (".frame" %in% accepted) args$.frame <- frame
  do.call(rule$translate, args, quote = TRUE)
}

# For syntax passed as a function, as in `Reduce("&&", x)`.
apply_syntax <- function(fn, args, frame) {
  symbols <- paste0("argument", seq_along(args))
  inner <- list2env(`names<-`(args, symbols), new_frame(baseenv(), .library. = TRUE))
  walk_body(as.call(c(fn, `names<-`(lapply(symbols, as.symbol), names(args)))), inner)
}

# Definitions call these directly.
builder_rules <- function() {
  builders <- c(
    "native", "factorise", "refuse", "flattened", "known", "only_if", "replaced_where", "family_log_density",
    "family_draws", "family_formula", "has_formula", "law_method", "element_law", "call_user", "count_below",
    "picked", "draw_category"
  )
  rule_each(builders, function(name) get(name), package = "stochsim")
}

refusal_rules <- function() {
  because <- function(reason, names, package = "base") {
    syntax(names, function(expr, frame) refuse(reason), package = package, impure = TRUE)
  }
  effect <- "has an effect outside the function"
  c(
    because(effect, c(
      "<<-", "assign", "rm", "cat", "print", "message", "writeLines", "write", "writeBin", "dput",
      "save", "saveRDS", "sink", "file.create", "unlink", "system", "system2", "set.seed",
      "options", "Sys.setenv", "Sys.sleep", "browser", "plot", "signalCondition", "on.exit"
    )),
    because(effect, c("write.table", "write.csv", "str", "setTxtProgressBar"), "utils"),
    because(effect, c("points", "lines", "abline", "hist"), "graphics"),
    because("depends on the world outside", c("Sys.time", "Sys.Date", "proc.time", "readline")),
    because("looks up variables as it runs", c(
      "eval", "evalq", "eval.parent", "get", "get0", "mget", "exists", "parent.frame", "sys.frame",
      "globalenv", "source"
    )),
    rule(
      c(".Call", ".C", ".External", ".External2", ".Fortran"),
      function(...) refuse("has no native form")
    ),
    syntax(".Internal", function(expr, frame) refuse("has no native form"))
  )
}
