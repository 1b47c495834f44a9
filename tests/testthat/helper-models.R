# Models with exact answers, which several files use.

# Mean (0, -2), covariance (1, 0.9; 0.9, 3).
banana <- function(x) {
  bent <- x[2] + x[1]^2 + 1
  -(x[1]^2 - 1.8 * x[1] * bent + bent^2) / 0.38
}

nile_model <- function(...) {
  state_space(
    initial = function() rnorm(1, 1000, 300),
    transition = function(x, state_var) rnorm(1, x, sqrt(state_var)),
    observation = function(y, x, noise_var) dnorm(y, x, sqrt(noise_var), log = TRUE),
    parameters = list(state_var = 1469.1, noise_var = 15099), ...
  )
}

# Runs `fn` in a new R process that has the package attached.
in_new_process <- function(fn, args = list(), start = callr::r, ...) {
  testthat::skip_if_not_installed("callr")
  start(function(fn, args) {
    library(stochsim)
    do.call(fn, args)
  }, list(`environment<-`(fn, globalenv()), args), ...)
}

expect_plots <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  before <- graphics::par("mfrow", "mar")
  force(code)
  testthat::expect_gt(length(grDevices::recordPlot()[[1]]), 5)
  testthat::expect_equal(graphics::par("mfrow", "mar"), before)
}
