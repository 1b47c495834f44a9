# The time to a first result, and the growth of time and memory with the work. Each runs in a new process.

first_fit <- function() {
  pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
  started <- Sys.time()
  library(stochsim)
  predictors <- cbind(1, scale(pima[1:7]))
  y <- pima$type == "Yes"
  summary(sample_mcmc(threads = 1, target(function(beta) {
    eta <- predictors %*% beta
    sum(y * eta - log1p(exp(eta))) + sum(dnorm(beta, 0, 5, log = TRUE))
  }, numeric(8))), threads = 1)
  as.numeric(Sys.time() - started, units = "secs")
}

# Seconds, and the rise in the system's own figure for peak memory, at `size` times the smallest problem.
cost <- function(what, size) {
  library(stochsim)
  peak <- function() as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))
  level <- state_space(function() rnorm(1), function(x) rnorm(1, x), function(y, x) dnorm(y, x, log = TRUE))
  run <- function(size) {
    y <- rnorm(if (what == "data") 1e5 * size else 10)
    switch(what,
      data = sample_mcmc(target(function(mu) sum(dt(y - mu, 4, log = TRUE)), 0), kernel_rwm(), chains = 1),
      particles = particle_filter(level, numeric(100), 3e5 * size, threads = 1),
      iterations = sample_mcmc(target(function(x) -sum(x^2), numeric(5)), iter = 2e5 * size, chains = 1)
    )
  }
  suppressWarnings(run(0.001))
  before <- peak()
  c(system.time(suppressWarnings(run(size)))[["elapsed"]], peak() - before)
}

growth <- lapply(c("data", "particles", "iterations")[file.exists("/proc/self/status")], function(what) {
  costs <- sapply(c(10, 1), function(size) apply(replicate(3, callr::r(cost, list(what, size))), 1, median))
  message(sprintf("Ten times the %s took %.1f times the memory.", what, costs[2, 1] / costs[2, 2]))
  result(paste("Ten times the", what), "Ten smaller runs", costs[1, ] * c(1, 10), 1, "run")
})

rbind(
  result(
    "From library() to a summarised Pima fit", "One second", c(median(replicate(5, callr::r(first_fit))), 1), 1, "run"
  ),
  do.call(rbind, growth)
)
