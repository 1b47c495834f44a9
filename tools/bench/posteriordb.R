# NUTS on six posteriors, by the least bulk ESS of any parameter. Both sides run four chains with their defaults. Our
# times include making the target, and Stan's leave out its compiling. The data are looked for as in the tests.

folder <- file.path("..", "shared", "posteriordb")
source("tests/testthat/helper-posteriordb.R", local = TRUE)

programs <- list(
  eight_schools = "
    data { int J; vector[J] y; vector[J] sigma; }
    parameters { vector[J] z; real mu; real<lower=0> tau; }
    model { z ~ std_normal(); y ~ normal(mu + tau * z, sigma); mu ~ normal(0, 5); tau ~ cauchy(0, 5); }",
  kidiq = "
    data { int N; vector[N] kid_score; vector[N] mom_hs; vector[N] mom_iq; }
    transformed data { matrix[N, 3] X = append_col(append_col(mom_hs, mom_iq), mom_hs .* mom_iq); }
    parameters { real alpha; vector[3] beta; real<lower=0> sigma; }
    model { sigma ~ cauchy(0, 2.5); kid_score ~ normal_id_glm(X, alpha, beta, sigma); }",
  arK = "
    data { int K; int T; vector[T] y; }
    transformed data { matrix[T - K, K] X; for (k in 1:K) X[, k] = y[(K + 1 - k):(T - k)]; }
    parameters { real alpha; vector[K] beta; real<lower=0> sigma; }
    model {
      alpha ~ normal(0, 10); beta ~ normal(0, 10); sigma ~ cauchy(0, 2.5);
      y[(K + 1):T] ~ normal_id_glm(X, alpha, beta, sigma);
    }",
  garch = "
    data { int T; vector[T] y; real sigma1; }
    parameters { real mu; real<lower=0> alpha0; simplex[3] shares; }
    model {
      vector[T] s;
      s[1] = sigma1;
      for (t in 2:T) s[t] = sqrt(alpha0 + shares[1] * square(y[t - 1] - mu) + shares[2] * square(s[t - 1]));
      y ~ normal(mu, s);
    }",
  low_dim_gauss_mix = "
    data { int N; vector[N] y; }
    parameters { ordered[2] mu; vector<lower=0>[2] sigma; real<lower=0, upper=1> theta; }
    model {
      mu ~ normal(0, 2); sigma ~ normal(0, 2); theta ~ beta(5, 5);
      for (n in 1:N) target += log_mix(theta, normal_lpdf(y[n] | mu[1], sigma[1]), normal_lpdf(y[n] | mu[2], sigma[2]));
    }",
  gp_pois_regr = "
    data { int N; real x[N]; vector[N] y; }
    parameters { real<lower=0> rho; real<lower=0> alpha; real<lower=0> sigma; }
    model {
      rho ~ gamma(25, 4); alpha ~ normal(0, 2); sigma ~ std_normal();
      y ~ multi_normal_cholesky(
        rep_vector(0, N), cholesky_decompose(cov_exp_quad(x, alpha, rho) + diag_matrix(rep_vector(sigma, N)))
      );
    }"
)

least_ess <- function(fit) {
  draws <- as.array(fit)
  min(apply(draws[, , dimnames(draws)[[3]] != "lp__"], 3, posterior::ess_bulk))
}

if (dir.exists(folder)) {
  rows <- do.call(rbind, lapply(names(programs), function(name) {
    data <- jsonlite::fromJSON(file.path(folder, paste0(name, ".json")))
    compiled <- stan_model_of(programs[[name]])
    seconds <- race(
      function() suppressWarnings(sample_mcmc(posteriordb_models[[name]](data))),
      function() suppressWarnings(rstan::sampling(compiled, data, refresh = 0, cores = 1)),
      work = least_ess, rounds = 3
    )
    result(paste("NUTS on", name), "rstan", seconds, 0.8, "effective draw")
  }))
  means <- exp(colMeans(log(rows[c("ours_ns", "peer_ns")] / 1e9)))
  rbind(rows, result("Their geometric mean", "rstan", means, 2, "effective draw"))
} else {
  message("posteriordb's data are not beside the checkout, so its benchmark is left out.")
}
