library(testthat)
library(stochsim)

test_check("stochsim")
