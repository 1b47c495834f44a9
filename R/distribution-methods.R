# The classical generators, for teaching and comparison. Each is a kind of law that only draws.

gamma_parameters <- function(d) {
  p <- d$parameters
  if (d$family == "chisq") {
    list(shape = p$df / 2, scale = 2)
  } else {
    list(shape = p$shape, scale = p$scale %||% (1 / p$rate))
  }
}

is_family <- function(d, families) d$kind == "family" && d$size == 1 && d$family %in% families

is_small_count <- function(x) all(x == trunc(x) & x <= 1e5)

exponentials_generator <- function(d) {
  if (is_family(d, c("gamma", "chisq")) && is_small_count(gamma_parameters(d)$shape)) {
    list("gamma_sum", gamma_parameters(d))
  } else if (is_family(d, "beta") && is_small_count(unlist(d$parameters))) {
    list("beta_sum", d$parameters)
  } else if (is_family(d, "pois") && d$parameters$lambda <= 1e5) {
    list("arrivals", d$parameters)
  }
}

# For each method: what it needs, in words, and a function from a law to the kind and the parameters
# of the generator, which gives NULL if the method does not apply.
draw_methods <- list(
  inversion = list(needs = "a law with a quantile function", make = function(d) {
    if (d$uniforms > 0 && ("quantile" %in% d$has || d$kind == "family")) list("inversion", list())
  }),
  box_muller = list(
    needs = "a normal law", make = function(d) if (is_family(d, "norm")) list("box_muller", d$parameters)
  ),
  exponentials = list(
    needs = "a gamma or beta law with whole shapes, a chi-squared law with even `df` or a Poisson law, all up to 1e5",
    make = exponentials_generator
  ),
  cheng_feast = list(needs = "a gamma law with `shape` above 1", make = function(d) {
    if (is_family(d, c("gamma", "chisq")) && gamma_parameters(d)$shape > 1) list("cheng_feast", gamma_parameters(d))
  }),
  atkinson = list(needs = "a Poisson law with `lambda` of 10 or more", make = function(d) {
    if (is_family(d, "pois") && d$parameters$lambda >= 10) list("atkinson", d$parameters)
  }),
  shifted_exponential = list(needs = "a normal law truncated to one tail", make = function(d) {
    if (d$kind == "truncated" && is_family(d$parts[[1]], "norm")) {
      normal_tail_generator(d$parts[[1]]$parameters, d$parameters)
    }
  }),
  ratio_of_uniforms = list(
    needs = "a law of one number with quantiles and a bounded density, whose tails are no heavier than Cauchy's",
    make = function(d) if (all(c("density", "quantile") %in% d$has) && !d$discrete) ratio_generator(d)
  )
)

normal_tail_generator <- function(normal, ends) {
  sign <- if (ends$upper == Inf) 1 else -1
  start <- sign * ((if (sign > 0) ends$lower else ends$upper) - normal$mean) / normal$sd
  if (sum(is.finite(unlist(ends))) == 1 && is.finite(start) && start > -3) {
    list("normal_tail", list(mean = normal$mean, sd = sign * normal$sd, start = start))
  }
}

# The rectangle around the region, from a fine grid of quantiles and a margin.
ratio_generator <- function(d) {
  tails <- 10^seq(-12, -3, by = 0.05)
  x <- c(
    evaluate_law(d, "quantile", c(tails, 2:998 / 1000), TRUE, FALSE),
    evaluate_law(d, "quantile", rev(tails), FALSE, FALSE)
  )
  logs <- evaluate_law(d, "log_density", x)
  top <- max(logs)
  reach <- (x - x[which.max(logs)]) * exp((logs - top) / 2)
  inner <- seq(21, length(x) - 20)
  bounded <- top < max(logs[inner]) + 1e-3 && max(abs(reach)) < 1.001 * max(abs(reach[inner]))
  if (isTRUE(bounded)) list("ratio", list(centre = x[which.max(logs)], top = top + 0.02, ends = 1.01 * range(0, reach)))
}

with_method <- function(d, method) {
  if (check_choice(method, "method", c("auto", names(draw_methods))) == "auto") {
    return(d)
  }
  generator <- draw_methods[[method]]$make(d)
  if (is.null(generator)) {
    abort(
      "argument", sprintf("`method = \"%s\"` needs %s, not %s.", method, draw_methods[[method]]$needs, describe_law(d))
    )
  }
  new_law(generator[[1]], generator[[2]], list(d), size = d$size, uniforms = 0)
}

sum_of_exponentials <- function(count) {
  total <- 0
  for (i in seq_len(count)) total <- total - log(stats::runif(1))
  total
}

# Cheng and Feast (1979). For a large shape, a parallelogram replaces the unit square.
draw_cheng_feast <- function(shape, scale) {
  excess <- shape - 1
  slope <- (shape - 1 / (6 * shape)) / excess
  repeat {
    second <- stats::runif(1)
    first <- stats::runif(1)
    if (shape > 2.5) first <- second + (1 - 1.86 * first) / sqrt(shape)
    w <- slope * second / first
    if (first > 0 && first < 1 && 2 / excess * log(first) - log(w) + w < 1) {
      return(scale * excess * w)
    }
  }
}

# Atkinson (1979): rejection from a logistic law.
draw_atkinson <- function(lambda) {
  slope <- pi / sqrt(3 * lambda)
  repeat {
    u <- stats::runif(1)
    count <- floor(lambda + stats::qlogis(u) / slope + 0.5)
    if (log(
      stats::runif(1) * u * (1 - u) * slope / (0.767 - 3.36 / lambda)
    ) <= stats::dpois(count, lambda, log = TRUE)) {
      return(count)
    }
  }
}

draw_normal_tail <- function(mean, sd, start) {
  rate <- (start + sqrt(start^2 + 4)) / 2
  repeat {
    z <- start + stats::rexp(1, rate)
    if ((z - rate)^2 / 2 <= stats::rexp(1)) {
      return(mean + sd * z)
    }
  }
}

draw_ratio <- function(d, u) {
  box <- d$parameters
  repeat {
    height <- stats::runif(1)
    x <- box$centre + stats::runif(1, box$ends[1], box$ends[2]) / height
    if (2 * log(height) <= law_log_density(d$parts[[1]], x) - box$top) {
      return(x)
    }
  }
}

method_kinds <- function() {
  by_parameters <- function(fn) list(draw = function(d, u) do.call(fn, d$parameters))
  list(
    inversion = list(draw = function(d, u) law_quantile(d$parts[[1]], stats::runif(d$size))),
    box_muller = by_parameters(
      function(mean, sd) mean + sd * sqrt(-2 * log(stats::runif(1))) * cospi(2 * stats::runif(1))
    ),
    gamma_sum = by_parameters(function(shape, scale) scale * sum_of_exponentials(shape)),
    beta_sum = by_parameters(function(shape1, shape2) {
      first <- sum_of_exponentials(shape1)
      first / (first + sum_of_exponentials(shape2))
    }),
    arrivals = by_parameters(function(lambda) {
      count <- 0
      time <- stats::rexp(1)
      while (time <= lambda) {
        count <- count + 1
        time <- time + stats::rexp(1)
      }
      count
    }),
    cheng_feast = by_parameters(draw_cheng_feast), atkinson = by_parameters(draw_atkinson),
    normal_tail = by_parameters(draw_normal_tail), ratio = list(draw = draw_ratio)
  )
}
