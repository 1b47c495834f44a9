local_workers <- function(frame = parent.frame()) {
  skip_on_cran()
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(try(future::plan(old), silent = TRUE), frame)
}

test_that("worker processes give what threads give", {
  local_workers()
  samplers <- every_sampler()[c("nuts", "tempering", "in_r", "ising", "pmmh", "jump", "births")]
  for (sampler in samplers) {
    run <- function(...) quietly(sampler(warmup = 40, chains = 3, seed = 1, ...))
    whole <- outcome_of(run(iter = 50))
    expect_identical(outcome_of(quietly(resume_mcmc(run(iter = 20, runner = "future"), 30, runner = "future"))), whole)
  }
  expect_identical(outcome_of(run(iter = 50, runner = "future", checkpoint = withr::local_tempfile())), whole)
  helper <- function(x) besselI(abs(x), 0) + runif(1)
  others <- list(
    function(...) {
      particle_filter(
        nile_model(), Nile, replicates = 11, history = TRUE, ...
      )[c("mean", "mcse", "snapshots", "history")]
    },
    function(...) particle_filter(nile_model(backend = "r"), Nile[1:5], 100, replicates = 3, ...)$log_likelihoods,
    function(...) sample_coupled(distribution("t", 9), 50, ...),
    function(...) expectation(distribution("norm"), function(x) c(exp(x), x^2), n = 1e5, ...),
    function(...) {
      expectation(distribution("unif"), exp, n = 3e5, design = "sobol", control = sqrt, control_mean = 2 / 3, ...)
    },
    function(...) expectation(distribution("norm"), function(x) helper(x), n = 1e4, backend = "r", ...)
  )
  for (run in others) expect_identical(run(seed = 1, runner = "future"), run(seed = 1))
})

test_that("a model's error and a move to R come back from workers as they do from threads", {
  local_workers()
  failing <- target(function(x) if (x > 2) stop("too far") else -x^2 / 2, 0)
  expect_model_error(sample_mcmc(failing, runner = "future", seed = 1), "too far")
  moving <- target(function(x) tryCatch(if (x > 3) stop("too far") else -x^2 / 2, error = function(error) -Inf), 0)
  expect_equal(backend(moving), "native")
  run <- function(runner) suppressMessages(sample_mcmc(moving, runner = runner, seed = 1))
  expect_equal(backend(run("future")), "r")
  expect_identical(outcome_of(run("future")), outcome_of(run("threads")))
})

test_that("when a worker dies, the finished chains are kept and the rest can be made up", {
  local_workers()
  skip_on_os("windows")
  fuse <- withr::local_tempfile(lines = "")
  here <- Sys.getpid()
  model <- target(function(x) {
    if (x > 50 && Sys.getpid() != here && file.exists(fuse)) tools::pskill(Sys.getpid(), tools::SIGKILL)
    -x^2 / 2
  }, 0, backend = "r")
  run <- function(...) sample_mcmc(model, kernel_rwm(), chains = 3, init = list(0, 1, 60), seed = 1, ...)
  error <- expect_error(run(runner = "future"), "worker died", class = "stochsim_error_worker")
  whole <- run()
  expect_identical(error$fit$draws, whole$draws[, 1:2, , drop = FALSE])
  expect_identical(outcome_of(resume_mcmc(error$fit)), outcome_of(whole))
})
