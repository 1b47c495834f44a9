# Calls every exported function once, with a garbage collection at each of the bindings' allocations, to find an object
# that C++ has left unprotected. To look for bad reads and writes instead:
#   R -d "valgrind --error-exitcode=1" --no-echo -f tools/torture.R --args plain

library(stochsim)
source("tests/testthat/helper-calls.R")
pdf(NULL)
examples <- every_call()
run_all <- function() {
  lapply(examples$calls, function(call) {
    set.seed(1)
    rapply(
      list(suppressMessages(suppressWarnings(eval(call, examples)))), c, c("numeric", "matrix", "array"), how = "unlist"
    )
  })
}
in_r <- target(examples$f, 0, gradient = function(x) -x, backend = "r")
rows_in_r <- state_space(function(n) rnorm(n), function(x) x + 1, function(y, x) -x^2, vectorised = TRUE)
examples$calls <- c(
  examples$calls, expression(sample_mcmc(in_r, iter = 2, warmup = 2, chains = 1), particle_filter(rows_in_r, 1:2, 3))
)
expected <- run_all()

if (!identical(commandArgs(trailingOnly = TRUE), "plain")) {
  internal <- asNamespace("stochsim")
  for (name in ls(internal, pattern = "^cpp_")) {
    # The arguments are evaluated first, so that R code is spared.
    enter <- quote({
      mget(ls())
      gctorture(TRUE)
    })
    suppressMessages(trace(name, enter, exit = quote(gctorture(FALSE)), print = FALSE, where = internal))
  }
  stopifnot(identical(run_all(), expected))
}
cat("All", length(expected), "calls ran.\n")
