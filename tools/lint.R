# Runs lintr on the package, its tests and these tools. The tests' and benchmarks' helpers are made visible first.

library(testthat)
library(stochsim)
invisible(source_test_helpers("tests/testthat", globalenv()))
race <- result <- function(...) NULL
lints <- c(lintr::lint_package(), lintr::lint_dir("tools"))
invisible(lapply(lints, print))
quit(status = as.integer(length(lints) > 0))
