# Six posteriors from posteriordb, as functions from its data to a target. The data are not part of
# the package: they are looked for in shared/posteriordb, beside the checkout.

posteriordb_models <- list(
  eight_schools = function(data) {
    target(function(z, mu, tau) {
      theta <- mu + tau * z
      sum(dnorm(data$y, theta, data$sigma, log = TRUE)) + sum(dnorm(z, log = TRUE)) +
        dnorm(mu, 0, 5, log = TRUE) + dcauchy(tau, 0, 5, log = TRUE)
    }, list(z = numeric(8), mu = 0, tau = 1), lower = list(tau = 0))
  },
  kidiq = function(data) {
    target(function(beta, sigma) {
      design <- model.matrix(~ mom_hs * mom_iq, data[c("mom_hs", "mom_iq")])
      sum(dnorm(data$kid_score, design %*% beta, sigma, log = TRUE)) + dcauchy(sigma, 0, 2.5, log = TRUE)
    }, list(beta = numeric(4), sigma = 10), lower = list(sigma = 0))
  },
  arK = function(data) {
    target(function(alpha, beta, sigma) {
      total <- sum(dnorm(c(alpha, beta), 0, 10, log = TRUE)) + dcauchy(sigma, 0, 2.5, log = TRUE)
      for (t in (data$K + 1):data$T) {
        total <- total + dnorm(data$y[t], alpha + sum(beta * data$y[t - 1:data$K]), sigma, log = TRUE)
      }
      total
    }, list(alpha = 0, beta = numeric(data$K), sigma = 1), lower = list(sigma = 0))
  },
  # A simplex holds alpha1, beta1 and what they leave of 1.
  garch = function(data) {
    target(function(mu, alpha0, shares) {
      s <- numeric(data$T)
      s[1] <- data$sigma1
      for (t in 2:data$T) s[t] <- sqrt(alpha0 + shares[1] * (data$y[t - 1] - mu)^2 + shares[2] * s[t - 1]^2)
      sum(dnorm(data$y, mu, s, log = TRUE))
    }, list(mu = 5, alpha0 = 1, shares = rep(1 / 3, 3)),
    lower = list(alpha0 = 0), constraints = list(shares = "simplex")
    )
  },
  low_dim_gauss_mix = function(data) {
    target(function(mu, sigma, theta) {
      sum(log(theta * dnorm(data$y, mu[1], sigma[1]) + (1 - theta) * dnorm(data$y, mu[2], sigma[2]))) +
        sum(dnorm(c(mu, sigma), 0, 2, log = TRUE)) + dbeta(theta, 5, 5, log = TRUE)
    }, list(mu = c(-1, 1), sigma = c(1, 1), theta = 0.5),
    lower = list(sigma = 0, theta = 0), upper = list(theta = 1), constraints = list(mu = "ordered")
    )
  },
  gp_pois_regr = function(data) {
    target(function(rho, alpha, sigma) {
      covariance <- alpha^2 * exp(-outer(data$x, data$x, "-")^2 / (2 * rho^2)) + diag(sigma, data$N)
      mvtnorm::dmvnorm(data$y, sigma = covariance, log = TRUE) + dgamma(rho, 25, 4, log = TRUE) +
        dnorm(alpha, 0, 2, log = TRUE) + dnorm(sigma, log = TRUE)
    }, list(rho = 6, alpha = 1, sigma = 1), lower = list(rho = 0, alpha = 0, sigma = 0))
  }
)
