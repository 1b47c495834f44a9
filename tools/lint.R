# Runs lintr on the package, its tests and these tools. The tests' helpers are made visible first.

library(testthat)
library(stochsim)
invisible(source_test_helpers("tests/testthat", globalenv()))
lints <- c(lintr::lint_package(), lintr::lint_dir("tools"))
invisible(lapply(lints, print))
quit(status = as.integer(length(lints) > 0))
