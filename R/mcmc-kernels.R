#' Random-walk Metropolis
#'
#' Proposes the current point plus a normal step, in the unconstrained coordinates of [target()].
#' It needs no gradient.
#'
#' By default the step's covariance is tuned during warm-up by the robust adaptive Metropolis
#' algorithm, and then fixed. `kernel_rwm(scale = 1, adapt = "none")` is the textbook sampler.
#'
#' @param scale `NULL` to guess from the target's curvature at the start. Otherwise the step's
#'   standard deviation, as one number or one for each coordinate, or a square matrix, in which case
#'   the step is `scale %*% z` for standard normal `z`. With adaptation it is only the first value.
#' @param adapt A string: `"ram"` for robust adaptive Metropolis, or `"none"`.
#' @param target_accept A number: the acceptance rate that adaptation aims for. `NULL` means 0.44 in
#'   one dimension and 0.234 in more.
#' @return A kernel, for [sample_mcmc()].
#' @references Vihola, M. (2012). Robust adaptive Metropolis algorithm with coerced acceptance rate.
#'   *Statistics and Computing* 22, 997-1008.
#' @family kernels
#' @examples
#' normal <- target(function(x) -x^2 / 2, init = 0)
#' sample_mcmc(normal, kernel_rwm(scale = 2.4, adapt = "none"), iter = 5000, seed = 1)
#' @export
kernel_rwm <- function(scale = NULL, adapt = "ram", target_accept = NULL) {
  if (!is.null(target_accept)) target_accept <- check_share(target_accept, "target_accept", open = TRUE)
  new_object(
    "stochsim_kernel",
    method = "rwm", scale = if (!is.null(scale)) check_scale(scale),
    adapt = check_choice(adapt, "adapt", c("ram", "none")), target_accept = target_accept
  )
}

check_scale <- function(scale) {
  scale <- check_numbers(scale, "scale")
  if (is.matrix(scale) && ncol(scale) > 1) {
    if (nrow(scale) != ncol(scale) || qr(t(scale), tol = 1e-14)$rank < nrow(scale)) {
      abort_argument("scale", "a square matrix of full rank", scale)
    }
    return(unname(scale))
  }
  if (any(scale <= 0)) abort_argument("scale", "positive", scale)
  as.vector(scale)
}

#' The no-U-turn sampler
#'
#' Follows the gradient of the log density along a trajectory until it turns back, and picks one of
#' the trajectory's points by their weights. Warm-up tunes the step size and a scale for each
#' coordinate.
#'
#' A *divergence* is a trajectory whose energy error passed 1000. It shows a region too sharply
#' curved for the step size, which the chain may then visit too rarely. Raise `target_accept`, declare
#' any bounds in [target()], or reparametrise.
#'
#' @param target_accept A number between 0 and 1: the mean acceptance probability that the step size
#'   is tuned for. A higher one gives smaller steps.
#' @param max_depth A whole number: a trajectory has fewer than `2^max_depth` steps.
#' @return A kernel, for [sample_mcmc()].
#' @references Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn Sampler. *Journal of Machine
#'   Learning Research* 15, 1593-1623.
#'
#'   Betancourt, M. (2017). A conceptual introduction to Hamiltonian Monte Carlo. arXiv:1701.02434.
#' @family kernels
#' @examples
#' skewed <- target(function(x) dgamma(x, 2, 3, log = TRUE), init = 1, lower = 0)
#' sample_mcmc(skewed, kernel_nuts(target_accept = 0.9), seed = 1)
#' @export
kernel_nuts <- function(target_accept = 0.8, max_depth = 10) {
  new_object(
    "stochsim_kernel",
    method = "nuts", target_accept = check_share(target_accept, "target_accept", open = TRUE),
    max_depth = check_count(max_depth, "max_depth", most = 30)
  )
}

bind_rwm <- function(kernel, model) {
  size <- free_size(model)
  scale <- kernel$scale
  if (!is.null(scale) && NROW(scale) != size && length(scale) != 1) {
    abort_argument("scale", paste("for", counted(size, "coordinate")), scale)
  }
  if (kernel$adapt == "ram") {
    check_memory(4 * size^2, "Adapting the random walk", "Use `adapt = \"none\"` or kernel_nuts().")
  }
  kernel$scale <- if (is.matrix(scale)) {
    # The transpose of a lower triangular matrix with the same covariance.
    root <- qr.R(qr(t(scale), tol = 0))
    as.vector(root * sign(diag(root)))
  } else {
    rep_len(as.double(scale), if (is.null(scale)) 0 else size)
  }
  kernel$target_accept <- kernel$target_accept %||% if (size == 1) 0.44 else 0.234
  kernel
}

bind_nuts <- function(kernel, model) {
  require_gradient(model, " Use kernel_rwm(), which needs none.")
  kernel
}

# For each method: its name in print, and what turns a kernel and a target into the list that the
# bindings' as_kernel() reads.
kernel_methods <- list(
  rwm = list(label = "random-walk Metropolis", bind = bind_rwm),
  nuts = list(label = "NUTS", bind = bind_nuts)
)

#' @export
print.stochsim_kernel <- function(x, ...) {
  settings <- Filter(Negate(is.null), x[setdiff(names(x), c("format", "method"))])
  writeLines(sprintf("A kernel: %s (%s)", kernel_methods[[x$method]]$label, describe_values(settings)))
  invisible(x)
}
