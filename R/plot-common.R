# What the plots share.

# The Okabe-Ito colours, which people with colour blindness can tell apart.
series_colours <- function(n) {
  if (n > 6) {
    return(grDevices::hcl.colors(n, "Dark 3"))
  }
  c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")[seq_len(n)]
}

# Draws `code` in a grid of compact panels, and puts the graphics settings back.
with_panels <- function(rows, columns, code) {
  old <- graphics::par(
    mfrow = c(rows, columns), mar = c(2.8, 3.4, 1.2, 0.8), mgp = c(1.8, 0.5, 0), tcl = -0.3,
    bty = "l"
  )
  on.exit(graphics::par(old))
  code
}

# Opens an empty panel. The user's `options` outrank the defaults in `...`.
open_panel <- function(x, y, options, ...) {
  y <- y[is.finite(y)]
  defaults <- list(x = range(x), y = if (length(y) > 0) range(y) else 0:1, type = "n", ...)
  do.call(graphics::plot.default, utils::modifyList(defaults, options), quote = TRUE)
}

#' The positions of the variables to plot
#'
#' @param variables `NULL`, or a character vector in which `"beta"` stands for all of `beta[i]`.
#' @param names A character vector: every variable's name.
#' @param most A number: how many to show if `variables` is `NULL`.
#' @noRd
choose_variables <- function(variables, names, most) {
  if (is.null(variables)) {
    if (length(names) > most) {
      inform("plot", sprintf("Showing %d of %s: choose with `variables`.", most, counted(length(names), "variable")))
    }
    return(seq_len(min(length(names), most)))
  }
  if (!is.character(variables) || length(variables) == 0) {
    abort_argument("variables", "names of variables", variables)
  }
  unique(unlist(lapply(variables, function(wanted) {
    found <- which(names == wanted | startsWith(names, paste0(wanted, "[")))
    if (length(found) == 0) abort_argument("variables", paste("among", describe(names)), wanted)
    found
  })))
}
