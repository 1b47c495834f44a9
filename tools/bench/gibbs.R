# Gibbs samplers, the Ising field and the diagnostics. Both sides' times include setting up the model.

least_ess <- function(draws) min(apply(draws, 2, posterior::ess_bulk))
per_effective_draw <- function(ours, peer) {
  seconds <- race(ours, peer, rounds = 5)
  seconds / c(least_ess(as.matrix(ours())), least_ess(as.matrix(peer())))
}

regression <- per_effective_draw(
  function() fit_linear(medv ~ ., MASS::Boston, iter = 50000, chains = 1),
  function() MCMCpack::MCMCregress(medv ~ ., MASS::Boston, mcmc = 50000, burnin = 1000)
)

cases <- rpois(127, rgamma(127, 2, rgamma(127, 6, 15)))
herds <- per_effective_draw(
  function() {
    kernel <- kernel_gibbs(
      lambda = function(beta) rgamma(127, cases + 2, 1 + beta),
      beta = function(lambda) rgamma(127, 2 + 6, lambda + 15)
    )
    sample_mcmc(kernel, init = list(lambda = cases + 1, beta = rep(1, 127)), iter = 10000, chains = 1)
  },
  function() {
    text <- textConnection(
      "model { for (i in 1:127) { x[i] ~ dpois(lambda[i]); lambda[i] ~ dgamma(2, beta[i]); beta[i] ~ dgamma(6, 15) } }"
    )
    on.exit(close(text))
    model <- rjags::jags.model(text, list(x = cases), quiet = TRUE)
    update(model, 1000, progress.bar = "none")
    rjags::coda.samples(model, c("lambda", "beta"), 10000, progress.bar = "none")
  }
)

draws <- posterior::as_draws_array(array(arima.sim(list(ar = 0.7), 1000 * 4 * 200), c(1000, 4, 200)))
diagnostics <- race(function() diagnose(draws), function() posterior::summarise_draws(draws), rounds = 5)

chequerboard <- function(sweeps, size = 128, theta = 0.7) {
  x <- matrix(0, size + 2, size + 2)
  inside <- which(row(x) %in% 2:(size + 1) & col(x) %in% 2:(size + 1))
  x[inside] <- sample(c(-1, 1), size^2, replace = TRUE)
  for (at in rep(split(inside, (row(x) + col(x))[inside] %% 2), sweeps)) {
    around <- x[at - 1] + x[at + 1] + x[at - size - 2] + x[at + size + 2]
    x[at] <- 2 * (runif(length(at)) < plogis(theta * around)) - 1
  }
  x
}
field <- function(kernel) {
  sample_field <- function() sample_mcmc(ising(128, 128, 0.7), kernel, iter = 500, warmup = 0, chains = 1)
  race(function() suppressWarnings(sample_field()), function() chequerboard(500), rounds = 5)
}

rbind(
  result("Linear regression on Boston", "MCMCpack::MCMCregress", regression, 3, "effective draw"),
  result("Herds by kernel_gibbs()", "JAGS", herds, 2, "effective draw"),
  result("diagnose()", "posterior::summarise_draws", diagnostics, 5, "draw", length(draws)),
  result("Ising field, Gibbs", "Vectorised plain R", field("gibbs"), NA, "update", 500 * 128^2),
  result("Ising field, Metropolis", "Vectorised plain R (Gibbs)", field("metropolis"), NA, "update", 500 * 128^2)
)
