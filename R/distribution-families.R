# One record for each family in stats. The functions here are definitions: the translator inlines
# them, and R never calls them.

#' A family of distributions
#'
#' @param operands A function from R's parameters to the list of the operations' operands. A string
#'   named `operation` in that list names the operations, where they are not the family's own.
#' @param log_tail A function of `q`, `lower` and the operands: the log of a tail's probability.
#' @param draws A string: the type of a draw, or `NULL` if there is no native one.
#' @param tail A function like `log_tail`, where the probability itself has a better formula.
#' @param quantile A function of `p`, `lower`, `log` and the operands.
#' @noRd
family <- function(operands, log_tail = NULL, draws = "double", tail = NULL, quantile = NULL) {
  list(operands = operands, log_tail = log_tail, draws = draws, tail = tail, quantile = quantile)
}

# How many scales `q` is into the tail's side of the location.
standard_score <- function(q, lower, location, scale) {
  z <- only_if(scale > 0, (q - location) / scale)
  if (lower) z else -z
}

# With no spread all the mass is at the mean, which belongs to the lower tail.
normal_score <- function(q, lower, mean, sd) {
  z <- only_if(sd >= 0, (q - mean) / sd)
  z <- replaced_where(sd == 0, q == mean, Inf, z)
  if (lower) z else -z
}

from_log_survival <- function(log_survival, lower) {
  if (lower) native("log1m_exp", log_survival) else log_survival
}

# For counts: `inside` holds from 0 up to, but not at, `top`.
count_tail <- function(count, lower, inside, top = Inf) {
  outside <- (count < 0 | count >= top) & !is.na(inside)
  ifelse(outside, ifelse((count < 0) == lower, -Inf, 0), inside)
}

whole_part <- function(q) floor(q + 1e-7)

gamma_tail <- function(q, lower, shape, scale) {
  native("log_pgamma", only_if(scale > 0, q / scale), shape, lower)
}

cauchy_tail <- function(q, lower, location, scale) {
  z <- standard_score(q, lower, location, scale)
  smaller <- atan2(1, abs(z)) / pi
  only_if(!is.nan(z), ifelse(z > 0, log1p(-smaller), log(atan2(1, -z) / pi)))
}

uniform_tail <- function(q, lower, min, max) {
  share <- if (lower) (q - min) / (max - min) else (max - q) / (max - min)
  share <- replaced_where(min == max, q == min, as.numeric(lower), share)
  only_if(max >= min & is.finite(max - min), pmin(pmax(share, 0), 1))
}

negative_binomial_tail <- function(q, lower, size, second, operation = "nbinom") {
  by_mean <- operation == "nbinom_mu"
  odds <- if (by_mean) size / second else only_if(second > 0, second / (1 - second))
  inside <- native("log_pbeta_odds", odds, size, pmax(whole_part(q), 0) + 1, lower)
  count_tail(whole_part(q), lower, inside)
}

normal_quantile <- function(p, lower, log, mean, sd) {
  z <- native(if (log) "qnorm_log" else "qnorm", p)
  only_if(sd >= 0, mean + sd * if (lower) z else -z)
}

logistic_quantile <- function(p, lower, log, location, scale) {
  z <- if (log) p - native("log1m_exp", p) else base::log(p / (1 - p))
  only_if(scale >= 0, location + scale * if (lower) z else -z)
}

continuous_families <- function() {
  list(
    norm = family(
      function(mean = 0, sd = 1) list(mean, sd),
      function(...) native("log_pnorm", normal_score(...)),
      tail = function(...) native("pnorm", normal_score(...)),
      quantile = normal_quantile
    ),
    lnorm = family(
      function(meanlog = 0, sdlog = 1) list(meanlog, sdlog),
      function(q, ...) native("log_pnorm", normal_score(log(pmax(q, 0)), ...)),
      quantile = function(...) exp(normal_quantile(...))
    ),
    logis = family(
      function(location = 0, scale = 1) list(location, scale),
      function(...) native("log_logistic", standard_score(...)),
      tail = function(...) native("logistic", standard_score(...)),
      quantile = logistic_quantile
    ),
    cauchy = family(function(location = 0, scale = 1) list(location, scale), cauchy_tail),
    unif = family(
      function(min = 0, max = 1) list(min, max),
      function(...) log(uniform_tail(...)),
      tail = uniform_tail
    ),
    exp = family(function(rate = 1) list(rate), function(q, lower, rate) {
      from_log_survival(only_if(rate >= 0, -rate * pmax(q, 0)), lower)
    }),
    weibull = family(function(shape, scale = 1) list(shape, scale), function(q, lower, shape, scale) {
      from_log_survival(only_if(shape > 0 & scale > 0 & !is.na(shape), -(pmax(q, 0) / scale)^shape), lower)
    }),
    gamma = family(function(shape, rate = 1, scale = 1 / rate) {
      if (!missing(rate) && !missing(scale)) refuse("gives both `rate` and `scale`")
      list(shape, scale)
    }, gamma_tail),
    chisq = family(
      function(df) list(df / 2, 2, operation = "gamma"),
      function(..., operation) gamma_tail(...)
    ),
    beta = family(function(shape1, shape2) list(shape1, shape2), function(q, lower, shape1, shape2) {
      native("log_pbeta_odds", pmax(q, 0) / pmax(1 - q, 0), shape1, shape2, lower)
    }),
    t = family(
      function(df) list(df),
      function(q, lower, df) native("log_pt", if (lower) q else -q, df)
    ),
    f = family(function(df1, df2) list(df1, df2), function(q, lower, df1, df2) {
      native("check_inside", 1 - is.infinite(df1 + df2), 1)
      odds <- only_if(df1 > 0 & df2 > 0, df1 * pmax(q, 0) / df2)
      native("log_pbeta_odds", odds, df1 / 2, df2 / 2, lower)
    })
  )
}

discrete_families <- function() {
  list(
    pois = family(function(lambda) list(lambda), draws = "integer", function(q, lower, lambda) {
      shape <- pmax(whole_part(q), 0) + 1
      count_tail(whole_part(q), lower, native("log_pgamma", only_if(lambda >= 0, lambda), shape, !lower))
    }),
    binom = family(function(size, prob) list(size, prob), draws = "integer", function(q, lower, size, prob) {
      count <- pmin(pmax(whole_part(q), 0), size)
      odds <- only_if(size >= 0 & size == round(size), prob / (1 - prob))
      inside <- native("log_pbeta_odds", odds, count + 1, size - count, !lower)
      count_tail(whole_part(q), lower, inside, size)
    }),
    geom = family(function(prob) list(prob), draws = "integer", function(q, lower, prob) {
      log_survival <- (pmax(whole_part(q), 0) + 1) * log1p(-only_if(prob > 0, prob))
      count_tail(whole_part(q), lower, from_log_survival(log_survival, lower))
    }),
    nbinom = family(function(size, prob, mu) {
      if (!missing(prob) && !missing(mu)) refuse("gives both `prob` and `mu`")
      if (missing(mu)) list(size, prob) else list(size, mu, operation = "nbinom_mu")
    }, negative_binomial_tail, draws = "integer"),
    hyper = family(function(m, n, k) list(m, n, k), draws = "integer")
  )
}
