# A Kolmogorov-Smirnov test that allows atoms: each draw is spread evenly over its step. A step also
# stands for the values that round to one double. Hundreds are made, hence the low level.
expect_follows <- function(draws, cdf, label = "the draws", whole = FALSE) {
  draws <- as.vector(draws)
  below <- cdf(if (whole) draws - 1 else draws - pmax(abs(draws) * 2^-51, 1e-300))
  above <- cdf(if (whole) draws else draws + pmax(abs(draws) * 2^-52, 1e-300))
  uniforms <- below + withr::with_seed(1, stats::runif(length(draws))) * (above - below)
  testthat::expect_gt(suppressWarnings(stats::ks.test(uniforms, "punif"))$p.value, 1e-5, label = label)
}

expect_column_means <- function(values, exact, resolution = Inf) {
  values <- as.matrix(values)
  expect_within_errors(colMeans(values), exact, apply(values, 2, stats::sd) / sqrt(nrow(values)), resolution)
}

expect_estimate <- function(x, exact, resolution = Inf) expect_within_errors(x$estimate, exact, x$se, resolution)

# Of 2000 intervals, the share that cover has a standard error of 0.005.
expect_coverage <- function(estimate, exact, label, runs = 2000) {
  covers <- vapply(seq_len(runs), function(seed) {
    interval <- stats::confint(suppressWarnings(estimate(seed)))
    interval[1, 1] <= exact && exact <= interval[1, 2]
  }, NA)
  testthat::expect_gte(mean(covers), 0.93, label = label)
  testthat::expect_lte(mean(covers), 0.97, label = label)
}
