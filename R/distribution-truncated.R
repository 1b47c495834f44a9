#' A distribution cut to an interval
#'
#' The law of a draw, given that it lies from `lower` to `upper`. Everything is computed on the log
#' scale, from the nearer tail, so it is exact however far out the interval is.
#'
#' A law without a distribution function is truncated by drawing until a draw lands inside. It then
#' has no density, and 10,000 misses in a row are an error.
#'
#' @param d A distribution of one number.
#' @param lower,upper Numbers. For a discrete law, both are included.
#' @return A distribution.
#' @family distributions
#' @examples
#' far <- truncated(distribution("norm"), lower = 10)
#' mean(draw(far, 1e5))
#' draw(truncated(distribution("pois", 0.1), lower = 1), 10)
#' @export
truncated <- function(d, lower = -Inf, upper = Inf) {
  check_law(d, "d")
  if (d$size != 1) abort("argument", sprintf("`d` must be a law of one number, but has %d.", d$size))
  ends <- Map(function(x, name) {
    if (size_of(x) != 1) abort_argument(name, "one number", x)
    if (is_dynamic(x)) flattened(x) else as.vector(check_numbers(x, name, infinite = TRUE))
  }, list(lower = lower, upper = upper), c("lower", "upper"))
  exact <- "tail" %in% d$has
  law <- new_law(
    "truncated", ends, list(d),
    uniforms = as.numeric(exact), has = if (exact) union(d$has, "quantile"), discrete = d$discrete, whole = d$whole
  )
  if (!has_stand_in(list(ends, law_numbers(d)))) {
    if (ends$lower > ends$upper || (exact && !isTRUE(evaluate_law(law, "log_tail", Inf, TRUE) == 0))) {
      abort("argument", sprintf(
        "`lower` and `upper` are %s and %s, and %s has no probability between them.", lower, upper, describe_law(d)
      ))
    }
  }
  law
}

# The largest value that is cut off below.
cut_below <- function(d) if (d$whole) ceiling(d$parameters$lower - 1e-7) - 1 else d$parameters$lower

# log P(from < X <= to), by the smaller tails.
log_between <- function(d, from, to) {
  above <- law_log_tail(d, from, FALSE)
  if (is.na(above)) {
    return(above)
  }
  if (above < -log(2)) {
    return(log_subtract(above, law_log_tail(d, to, FALSE)))
  }
  log_subtract(law_log_tail(d, to, TRUE), law_log_tail(d, from, TRUE))
}

log_kept <- function(d) log_between(d$parts[[1]], cut_below(d), d$parameters$upper)

clamped <- function(d, x) {
  pmin(pmax(x, cut_below(d) + d$whole), if (d$whole) floor(d$parameters$upper) else d$parameters$upper)
}

truncated_quantile <- function(d, p, lower, log) {
  base <- d$parts[[1]]
  kept <- log_kept(d)
  log_lower <- log_add(law_log_tail(base, cut_below(d), TRUE), kept + log_share(p, log, lower))
  log_upper <- log_add(law_log_tail(base, d$parameters$upper, FALSE), kept + log_share(p, log, !lower))
  # The smaller tail is the accurate one.
  from_above <- log_upper < log_lower & !is.na(log_upper + log_lower)
  clamped(d, if (from_above) law_quantile(base, log_upper, FALSE, TRUE) else law_quantile(base, log_lower, TRUE, TRUE))
}

draw_until_inside <- function(d) {
  for (try in 1:10000) {
    x <- law_draw(d$parts[[1]])
    if (is.na(x) || (x >= d$parameters$lower && x <= d$parameters$upper)) {
      return(x)
    }
  }
  stop("10,000 draws in a row fell outside `lower` and `upper`. Give the law a distribution function.")
}

draw_truncated <- function(d, u) {
  base <- d$parts[[1]]
  if (!is.null(u)) {
    return(law_quantile(d, u))
  }
  if (identical(base$family, "norm")) {
    mean <- base$parameters$mean
    sd <- base$parameters$sd
    z <- native("truncated_normal", (d$parameters$lower - mean) / sd, (d$parameters$upper - mean) / sd)
    return(clamped(d, ifelse(sd == 0, mean, mean + sd * z)))
  }
  if (d$uniforms == 0 || isTRUE(log_kept(d) > log(0.3))) draw_until_inside(d) else law_quantile(d, stats::runif(1))
}

truncated_kind <- function() {
  list(
    draw = draw_truncated, quantile = truncated_quantile,
    log_density = function(d, x) {
      ifelse(x < d$parameters$lower | x > d$parameters$upper, -Inf, law_log_density(d$parts[[1]], x) - log_kept(d))
    },
    log_tail = function(d, q, lower) {
      q <- pmin(pmax(q, cut_below(d)), d$parameters$upper)
      part <- if (lower) {
        log_between(d$parts[[1]], cut_below(d), q)
      } else {
        log_between(d$parts[[1]], q, d$parameters$upper)
      }
      pmin(part - log_kept(d), 0)
    },
    support = function(d) {
      inner <- law_support(d$parts[[1]])
      ends <- if (d$whole) list(ceiling(d$parameters$lower), floor(d$parameters$upper)) else d$parameters
      list(max(inner$lower, ends[[1]]), min(inner$upper, ends[[2]]))
    },
    describe = function(d) {
      sprintf(
        "%s truncated to [%s, %s]", describe_law(d$parts[[1]]), format(d$parameters$lower), format(d$parameters$upper)
      )
    }
  )
}
