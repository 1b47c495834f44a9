# The galaxies, with an unknown number of components and Richardson and Green's priors.

galaxies <- replace(MASS::galaxies, 78, 26960) / 1000
sweeps <- 1e5
ours <- function(method) function() fit_normal_mixture(galaxies, 1:30, method, iter = sweeps, warmup = 0, chains = 1)
seconds <- race(
  ours("reversible_jump"), ours("birth_death"),
  function() utils::capture.output(Nmix::Nmix(galaxies, nsweep = sweeps, nburnin = 0, ncmax = 30, out = "k")),
  rounds = 3
)

rbind(
  result("Galaxies by reversible jump", "Nmix", seconds[c(1, 3)], 1.5, "sweep", sweeps),
  result("Galaxies by birth and death", "Nmix (reversible jump)", seconds[c(2, 3)], NA, "sweep", sweeps)
)
