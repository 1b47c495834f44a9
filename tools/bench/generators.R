# 100,000 draws a call, from a distribution that is made once.

count <- 1e5
calls <- function(fn) function() for (i in 1:100) fn()
against <- function(work, ours, peer, theirs, aim) {
  seconds <- race(calls(function() draw(ours, count)), calls(theirs))
  result(work, peer, seconds, aim, "draw", 100 * count)
}

# Much of a fast generator's time is the system's, in finding memory for the result.
unit <- distribution("unif")
blank <- race(calls(function() numeric(count)), calls(function() draw(unit, 1)))
message(
  sprintf(
    "numeric() alone takes %.2f ns a number, and one draw %.0f microseconds.", blank[1] * 1e7 / count, blank[2] * 1e4
  )
)

rbind(
  against("Normal", distribution("norm"), "dqrng", function() dqrng::dqrnorm(count), 2),
  against("Exponential", distribution("exp"), "dqrng", function() dqrng::dqrexp(count), 2),
  against("Uniform", distribution("unif"), "dqrng", function() dqrng::dqrunif(count), 1.5),
  against("Gamma(2.5)", distribution("gamma", 2.5), "Base R", function() rgamma(count, 2.5), 5),
  against("Gamma(0.5)", distribution("gamma", 0.5), "Base R", function() rgamma(count, 0.5), 5),
  against("Beta(2, 5)", distribution("beta", 2, 5), "Base R", function() rbeta(count, 2, 5), 5),
  against("Poisson(4)", distribution("pois", 4), "Base R", function() rpois(count, 4), 5),
  against("Poisson(100)", distribution("pois", 100), "Base R", function() rpois(count, 100), 5),
  against("Binomial(10, 0.3)", distribution("binom", 10, 0.3), "Base R", function() rbinom(count, 10, 0.3), 5),
  against("Binomial(100, 0.4)", distribution("binom", 100, 0.4), "Base R", function() rbinom(count, 100, 0.4), 5),
  against(
    "Normal beyond 3", truncated(distribution("norm"), 3),
    "truncnorm", function() truncnorm::rtruncnorm(count, 3), 3
  )
)
