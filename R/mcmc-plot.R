#' Plot chains
#'
#' For each variable, draws the trace of every chain, and beside it each chain's density. Chains
#' that have mixed overlap in both.
#'
#' @param x Chains, from [sample_mcmc()].
#' @param variables A character vector of the variables to show, where `"beta"` stands for every
#'   `beta[i]`. `NULL` shows the first eight. More than eight take several pages.
#' @param ... Graphical parameters for every panel, as for [plot.default()].
#' @return `x`, invisibly.
#' @examples
#' fit <- sample_mcmc(target(function(x) -sum(x^2) / 2, init = numeric(3)), seed = 1)
#' plot(fit)
#' plot(fit, variables = "x[2]")
#' @export
plot.stochsim_chains <- function(x, variables = NULL, ...) {
  draws <- as.array(x)
  names <- dimnames(draws)$variable
  chosen <- choose_variables(variables, names, most = 8)
  count <- min(length(chosen), 8)
  pairs <- if (count > 4) 2 else 1
  with_panels(ceiling(count / pairs), 2 * pairs, for (v in chosen) {
    values <- matrix(draws[, , v], nrow(draws))
    plot_traces(values, names[v], x$schedule$thin, list(...))
    plot_densities(values, names[v], list(...))
  })
  invisible(x)
}

# A device cannot show more than a few thousand points across, and is slow to try.
plot_traces <- function(values, name, thin, options) {
  rows <- unique(round(seq(1, nrow(values), length.out = 4000)))
  open_panel(rows * thin, values[rows, ], options, xlab = "Iteration", ylab = name)
  colours <- grDevices::adjustcolor(series_colours(ncol(values)), if (ncol(values) > 1) 0.6 else 1)
  graphics::matlines(rows * thin, values[rows, , drop = FALSE], col = colours, lty = 1, lwd = 0.6)
}

plot_densities <- function(values, name, options) {
  levels <- if (all(values == round(values))) sort(unique(as.vector(values)))
  discrete <- length(levels) %in% 1:100
  curves <- lapply(seq_len(ncol(values)), function(chain) {
    if (discrete) {
      list(x = levels, y = tabulate(match(values[, chain], levels), length(levels)) / nrow(values))
    } else {
      stats::density(rep_len(values[, chain], max(2, nrow(values))), from = min(values), to = max(values))
    }
  })
  heights <- c(0, unlist(lapply(curves, `[[`, "y")))
  open_panel(values, heights, options, xlab = name, ylab = if (discrete) "Probability" else "Density")
  Map(graphics::lines, curves, col = series_colours(ncol(values)), type = if (discrete) "b" else "l", pch = 16)
}
