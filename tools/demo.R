# A logistic regression by NUTS, and stochastic volatility by a particle filter and PMMH.

library(stochsim)
options(width = 100)

save_plot <- function(result, name) {
  path <- file.path("build", "demo", name)
  dir.create(dirname(path), recursive = TRUE, showWarnings = FALSE)
  png(path, width = 1500, height = 1000, res = 130)
  plot(result)
  dev.off()
  cat("The plot is in ", path, "\n\n", sep = "")
}

cat("\nDiabetes among 532 Pima women: logistic regression on standardised predictors\n\n")
pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
design <- cbind(intercept = 1, scale(pima[1:7]))
diabetic <- pima$type == "Yes"
posterior <- target(function(beta) {
  eta <- design %*% beta
  sum(diabetic * eta - log1p(exp(eta))) + sum(dnorm(beta, 0, 5, log = TRUE))
}, init = setNames(numeric(8), colnames(design)))
print(posterior)
fit <- sample_mcmc(posterior, chains = 4, seed = 1)
print(fit)
save_plot(fit, "pima.png")

cat("Daily returns of the DAX, 1991 to 1998: the log variance as a hidden AR(1) process\n\n")
returns <- 100 * diff(log(EuStockMarkets[, "DAX"]))
volatility <- state_space(
  initial = function(mu, phi, sigma) rnorm(1, mu, sigma / sqrt(1 - phi^2)),
  transition = function(x, mu, phi, sigma) rnorm(1, mu + phi * (x - mu), sigma),
  observation = function(y, x) dnorm(y, 0, exp(x / 2), log = TRUE),
  parameters = list(mu = -0.25, phi = 0.96, sigma = 0.21)
)
print(volatility)
filtered <- particle_filter(volatility, returns - mean(returns), particles = 10000, replicates = 10, seed = 1)
print(filtered)
cat("Time 35 is the crash of August 1991, a fall of nine standard deviations, which few particles explain.\n")
save_plot(filtered, "dax.png")

cat("The same model's parameters, from the last 500 returns, by particle marginal Metropolis-Hastings\n\n")
recent <- tail(as.vector(returns), 500)
log_prior <- function(mu, phi, sigma) {
  dnorm(mu, log = TRUE) + dbeta(phi, 20, 1.5, log = TRUE) + dexp(sigma, 5, log = TRUE)
}
parameters <- sample_pmmh(
  volatility, recent - mean(recent), log_prior,
  particles = 300, lower = list(phi = 0, sigma = 0), upper = list(phi = 1), iter = 4000, seed = 1
)
print(parameters)
save_plot(parameters, "dax-parameters.png")
