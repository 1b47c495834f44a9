autoregressions <- function(iterations, chains, correlations) {
  series <- lapply(rep(correlations, each = chains), function(rho) filter(rnorm(iterations), rho, "recursive"))
  array(unlist(series), c(iterations, chains, length(correlations)), list(NULL, NULL, seq_along(correlations)))
}

test_that("summaries agree with posterior", {
  skip_if_not_installed("posterior")
  withr::local_seed(1)
  for (size in list(c(1000, 4), c(301, 3), c(50, 1), c(5000, 2))) {
    draws <- autoregressions(size[1], size[2], c(-0.6, 0, 0.9, 0.999, 0.5, 0.5))
    draws[, , 5] <- round(draws[, , 5])
    draws[, , 6] <- exp(3 * draws[, , 6])
    theirs <- suppressWarnings(apply(draws, 3, function(x) {
      c(posterior::mcse_mean(x), posterior::ess_bulk(x), posterior::ess_tail(x), posterior::rhat(x))
    }))
    ours <- summarise_draws(draws, 2)[c("mcse", "ess_bulk", "ess_tail", "rhat")]
    expect_lt(max(abs(t(ours) / theirs - 1), na.rm = TRUE), 1e-6)
    expect_equal(is.na(t(ours)), is.na(theirs), ignore_attr = TRUE)
  }
})

test_that("diagnostics do not depend on the draws' scale or place", {
  draws <- withr::with_seed(1, autoregressions(1000, 4, 0.7))
  diagnostics <- function(x) summarise_draws(x, 1)[c("ess_bulk", "ess_tail", "rhat")]
  expect_equal(diagnostics(draws * 1e-9), diagnostics(draws), tolerance = 1e-4)
  expect_equal(diagnostics(draws + 1e9), diagnostics(draws), tolerance = 1e-4)
})

test_that("constant and missing draws give NA, and a stuck chain shows", {
  draws <- withr::with_seed(1, autoregressions(200, 4, c(0, 0, 0)))
  draws[, , 1] <- 0.1
  draws[5, 2, 2] <- NA
  draws[, 1, 3] <- 0
  table <- summarise_draws(draws, 1)
  expect_equal(table$sd[1], 0)
  expect_equal(table$rhat[1:2], c(NA_real_, NA_real_))
  expect_gt(table$rhat[3], 1.1)
})
