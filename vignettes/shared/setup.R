# Settings that every vignette shares.
knitr::opts_chunk$set(collapse = TRUE, comment = "#>", fig.width = 7, fig.height = 3.6, dpi = 72, out.width = "100%")
options(width = 100, digits = 5)
library(stochsim)
set.seed(1)
