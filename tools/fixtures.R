# Saves one small object of each kind in the installed package's format, for tests/testthat/test-format.R. Run it once
# for each new format, and never change a file that has been released.

Sys.setenv(STOCHSIM_SIMD = "portable")
library(stochsim)
options(keep.source = FALSE)
source("tests/testthat/helper-samplers.R")
source("tests/testthat/helper-calls.R")

set.seed(1)
examples <- every_call()
made <- Filter(function(call) as.character(call[[1]]) %in% getNamespaceExports("stochsim"), examples$calls)
objects <- suppressMessages(suppressWarnings(lapply(made, eval, examples)))
objects <- c(Filter(is.list, objects), list(fit_normal_mixture(faithful$waiting, 2, "em")))
objects <- Filter(function(x) startsWith(class(x)[1], "stochsim_"), objects)
rm("calls", envir = examples)
chains <- lapply(every_sampler(), function(sampler) {
  fit <- quietly(sampler(iter = 10, warmup = 30, chains = 1, seed = 1))
  list(fit = fit, longer = quietly(resume_mcmc(fit, 3))$draws)
})

file <- sprintf("tests/testthat/fixtures/format-%d.rds", objects[[1]]$format)
stopifnot(!file.exists(file))
saveRDS(list(objects = objects, chains = chains), file, compress = "xz")
