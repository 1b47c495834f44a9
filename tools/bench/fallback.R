# Models that stay in R, against the plain ways to run them.

banana <- compiler::cmpfun(function(x) {
  bent <- x[2] + x[1]^2 + 1
  -(x[1]^2 - 1.8 * x[1] * bent + bent^2) / 0.38
})
walk <- race(
  function() {
    sample_mcmc(target(banana, c(0, 0), backend = "r"), kernel_rwm(1, "none"), iter = 5e5, warmup = 0, chains = 1)
  },
  function() mcmc::metrop(banana, c(0, 0), nbatch = 5e5)
)

conditional <- compiler::cmpfun(function(other) rnorm(1, 0.8 * other, 0.6))
pair <- kernel_gibbs(x = function(y) conditional(y), y = function(x) conditional(x), backend = "r")
updates <- list(x = compiler::cmpfun(function(y) conditional(y)), y = compiler::cmpfun(function(x) conditional(x)))
gibbs <- race(
  function() sample_mcmc(pair, init = list(x = 0, y = 0), iter = 1e5, warmup = 0, chains = 1),
  compiler::cmpfun(function(x = 0, y = 0, draws = matrix(0, 1e5, 2)) {
    for (i in 1:1e5) draws[i, ] <- c(x <- updates$x(y), y <- updates$y(x))
    draws
  })
)

move <- compiler::cmpfun(function(x) rnorm(1, x, 38))
weigh <- compiler::cmpfun(function(y, x) dnorm(y, x, 123, log = TRUE))
level <- state_space(function() rnorm(1, 1000, 300), move, weigh, backend = "r")
filter <- race(
  function() particle_filter(level, Nile, threshold = 1),
  compiler::cmpfun(function(x = rnorm(1000, 1000, 300), logs = numeric(1000)) {
    for (y in Nile) {
      for (i in 1:1000) logs[i] <- weigh(y, x[i] <- move(x[i]))
      x <- sample(x, replace = TRUE, prob = exp(logs - max(logs)))
    }
    x
  })
)

integrand <- compiler::cmpfun(function(x) exp(-x^3))
integral <- race(
  function() expectation(distribution("unif"), integrand, n = 1e6, backend = "r"),
  function() mean(vapply(runif(1e6), integrand, 0))
)

rbind(
  result("Random walk, in R", "mcmc::metrop", walk, 1, "iteration", 5e5),
  result("Gibbs sampler, in R", "A plain R loop", gibbs, 1, "iteration", 1e5),
  result("Particle filter, in R", "A plain R loop", filter, 1, "particle and step", 1e5),
  result("Integral, in R", "vapply()", integral, 1, "draw", 1e6)
)
