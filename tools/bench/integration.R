# Plain Monte Carlo, translation included, and Sobol points.

integrand <- function(x) exp(-x^3)
integral <- race(
  function() expectation(distribution("unif"), integrand, n = 1e7),
  function() {
    values <- integrand(runif(1e7))
    c(mean(values), sd(values) / sqrt(1e7))
  }
)

sobol <- race(
  function() qmc_points(2^16, 20),
  function() qrng::sobol(2^16, 20, randomize = "digital.shift"),
  function() spacefillr::generate_sobol_owen_set(2^16, 20)
)

# The peak is the system's own figure, in a new process.
peak <- function(n) {
  callr::r(function(n) {
    stochsim::expectation(stochsim::distribution("unif"), function(x) exp(-x^3), n = n, threads = 1)
    as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
  }, list(n))
}
if (file.exists("/proc/self/status")) message(sprintf("1e9 draws took %.1f MB more than 100.", peak(1e9) - peak(100)))

rbind(
  result("Integral of exp(-x^3)", "Vectorised base R", integral, 10, "draw", 1e7),
  result("Scrambled Sobol points", "Faster of qrng, spacefillr", c(sobol[1], min(sobol[-1])), 1, "number", 2^16 * 20)
)
