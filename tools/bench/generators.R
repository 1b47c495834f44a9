# 100,000 draws a call, making the distribution included.

count <- 1e5
calls <- function(fn) function() for (i in 1:100) fn()
against <- function(work, ours, peer, theirs, aim) {
  seconds <- race(calls(function() draw(ours(), count)), calls(theirs))
  result(work, peer, seconds, aim, "draw", 100 * count)
}

rbind(
  against("Normal", function() distribution("norm"), "dqrng", function() dqrng::dqrnorm(count), 2),
  against("Exponential", function() distribution("exp"), "dqrng", function() dqrng::dqrexp(count), 2),
  against("Uniform", function() distribution("unif"), "dqrng", function() dqrng::dqrunif(count), 1.5),
  against("Gamma(2.5)", function() distribution("gamma", 2.5), "Base R", function() rgamma(count, 2.5), 5),
  against("Gamma(0.5)", function() distribution("gamma", 0.5), "Base R", function() rgamma(count, 0.5), 5),
  against("Beta(2, 5)", function() distribution("beta", 2, 5), "Base R", function() rbeta(count, 2, 5), 5),
  against("Poisson(4)", function() distribution("pois", 4), "Base R", function() rpois(count, 4), 5),
  against("Poisson(100)", function() distribution("pois", 100), "Base R", function() rpois(count, 100), 5),
  against("Binomial(10, 0.3)", function() distribution("binom", 10, 0.3), "Base R", function() rbinom(count, 10, 0.3), 5),
  against("Binomial(100, 0.4)", function() distribution("binom", 100, 0.4), "Base R", function() rbinom(count, 100, 0.4), 5),
  against(
    "Normal beyond 3", function() truncated(distribution("norm"), 3),
    "truncnorm", function() truncnorm::rtruncnorm(count, 3), 3
  )
)
