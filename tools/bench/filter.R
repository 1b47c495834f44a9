# The bootstrap filter for the DAX's volatility, resampling at every step.

returns <- as.vector(100 * diff(log(EuStockMarkets[, "DAX"])))
returns <- returns - mean(returns)
particles <- 2000

model <- state_space(
  initial = function(mu, phi, sigma) rnorm(1, mu, sigma / sqrt(1 - phi^2)),
  transition = function(x, mu, phi, sigma) rnorm(1, mu + phi * (x - mu), sigma),
  observation = function(y, x) dnorm(y, 0, exp(x / 2), log = TRUE),
  parameters = list(mu = -0.25, phi = 0.96, sigma = 0.21)
)
native <- function() suppressWarnings(particle_filter(model, returns, particles, threshold = 1))

plain <- function(mu = -0.25, phi = 0.96, sigma = 0.21) {
  x <- rnorm(particles, mu, sigma / sqrt(1 - phi^2))
  log_likelihood <- 0
  for (y in returns) {
    logs <- dnorm(y, 0, exp(x / 2), log = TRUE)
    largest <- max(logs)
    totals <- cumsum(exp(logs - largest))
    log_likelihood <- log_likelihood + largest + log(totals[particles] / particles)
    points <- (seq_len(particles) - runif(1)) * (totals[particles] / particles)
    x <- rnorm(particles, mu + phi * (x[findInterval(points, totals) + 1] - mu), sigma)
  }
  log_likelihood
}

result(
  "Volatility filter on the DAX", "Vectorised plain R", race(native, compiler::cmpfun(plain)), 8,
  "particle and step", particles * length(returns)
)
