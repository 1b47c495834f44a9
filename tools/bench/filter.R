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

shared_library <- file.path(tempdir(), "by_hand.so")
flags <- "-std=c++17 -O3 -march=native -mprefer-vector-width=512 -ffast-math -fopenmp-simd -fPIC -c"
object <- file.path(tempdir(), "by_hand.o")
stopifnot(
  system(paste("g++", flags, "tools/bench/by_hand.cpp -o", object)) == 0,
  # Linked apart, since -ffast-math there would change how the whole process treats subnormal numbers.
  system(paste("g++ -shared", object, "-lm -o", shared_library)) == 0
)
dyn.load(shared_library)
by_hand <- function() {
  .C("filter_by_hand", returns, length(returns), as.integer(particles), unlist(model$parameters), 0)[[5]]
}
stopifnot(abs(mean(replicate(10, by_hand())) + 2503.4) < 10)

seconds <- race(native, compiler::cmpfun(plain), by_hand)
count <- particles * length(returns)
rbind(
  result("Volatility filter on the DAX", "Vectorised plain R", seconds[1:2], 8, "particle and step", count),
  result("The same filter", "Vectorised C++ by hand", seconds[c(1, 3)], 0.67, "particle and step", count)
)
