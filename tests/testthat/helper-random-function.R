# Random well-formed functions of a vector `x` of four numbers. Each has scalars `p`, `q`, vectors
# `u`, `v` of length 4 and `w` of length 20, and a 4 by 4 matrix `m`, all of which it may assign.

random_data <- list2env(list(
  y = sin(1:20 * 1.7), g = rep(c(2L, 1L, 4L, 3L, 1L), 4), design = matrix(cos(1:80), 20),
  damp = function(z, by = 2) z / (by + z^2),
  clip = function(z) {
    if (z > 0.77) {
      return(0.77)
    }
    z
  }
), parent = globalenv())

# One of the expressions, of which only the chosen one is evaluated.
one_of <- function(...) ...elt(sample.int(...length(), 1))

random_constant <- function() round(runif(1, -2, 2), 3)

# `counters` names the enclosing loops' variables, each of which lies from 2 to 20.
random_index <- function(size, depth, counters) {
  counter <- as.symbol(if (length(counters) > 0) sample(counters, 1) else "k")
  if (size == 20) {
    return(one_of(counter, counter, bquote(.(counter) - 1), bquote(21 - .(counter)), sample.int(20, 1)))
  }
  one_of(
    sample.int(4, 1), bquote(g[.(counter)]), bquote(1 + .(counter) %% 4),
    bquote(1 + 2 * (.(random_condition(depth - 1, counters))))
  )
}

random_scalar <- function(depth, counters) {
  scalar <- function() random_scalar(depth - 1, counters)
  vector <- function() random_vector(depth - 1, counters)
  index <- function(size) random_index(size, depth, counters)
  if (depth <= 0) {
    return(one_of(quote(p), quote(q), random_constant(), bquote(x[.(sample.int(4, 1))])))
  }
  one_of(
    call(one_of("+", "-", "*"), scalar(), scalar()), call(one_of("+", "-", "*"), scalar(), scalar()),
    call(one_of("sin", "tanh", "damp", "clip", "plogis", "-"), scalar()),
    bquote(log1p(.(scalar())^2)), bquote(.(scalar()) / (1 + .(scalar())^2)),
    call(one_of("sum", "mean", "max", "min"), vector()), call(one_of("max", "min"), scalar(), scalar()),
    bquote(.(vector())[.(index(4))]), bquote(.(one_of(quote(y), quote(w)))[.(index(20))]),
    bquote(y[.(index(20))]), bquote(m[.(index(4)), .(index(4))]),
    bquote(if (.(random_condition(depth - 1, counters))) .(scalar()) else .(scalar())),
    bquote(ifelse(.(random_condition(depth - 1, counters)), .(scalar()), .(scalar()))),
    bquote(dnorm(.(scalar()), .(scalar()), 2 + sin(.(scalar())))),
    bquote(sum(u[u > .(random_constant())])), bquote(drop(.(vector()) %*% .(vector())))
  )
}

random_vector <- function(depth, counters) {
  scalar <- function() random_scalar(depth - 1, counters)
  vector <- function() random_vector(depth - 1, counters)
  if (depth <= 0) {
    return(one_of(quote(u), quote(v), quote(x), bquote(y[.(sample.int(20, 4))])))
  }
  one_of(
    call(one_of("+", "-", "*"), vector(), one_of(vector(), scalar())),
    call(one_of("sin", "damp", "rev", "cumsum"), vector()), call("pmax", vector(), scalar()),
    bquote(c(.(scalar()), .(vector())[-2])), bquote(drop(m %*% .(vector()))),
    bquote(design[.(random_index(20, depth, counters)), ]), bquote(m[, .(random_index(4, depth, counters))]),
    bquote(ifelse(.(vector()) > .(random_constant()), .(vector()), .(scalar()))),
    bquote(sapply(.(vector()), clip)), bquote(drop(design[1:4, ] %*% .(vector())))
  )
}

random_condition <- function(depth, counters) {
  compare <- function() call(one_of("<", ">="), random_scalar(depth, counters), random_constant() + 1e-4)
  one_of(compare(), compare(), compare(), call(one_of("&&", "||", "&"), compare(), compare()))
}

# Assigned values are damped, so that no loop overflows or turns chaotic.
random_assignment <- function(counters) {
  scalar <- bquote(damp(.(random_scalar(sample.int(3, 1), counters))))
  vector <- bquote(damp(.(random_vector(sample.int(2, 1), counters))))
  own <- one_of(quote(p), quote(q))
  one_of(
    bquote(.(own) <- .(scalar)), bquote(.(own) <- .(own) + .(scalar) / 9),
    bquote(.(own) <- 0.6 * .(own) - .(scalar)), bquote(.(one_of(quote(u), quote(v))) <- .(vector)),
    bquote(u[.(random_index(4, 1, counters))] <- .(scalar)), one_of(quote(p <- q), quote(v <- u), quote(u <- v)),
    bquote(w[.(random_index(20, 1, counters))] <- .(scalar)), bquote(v[v < .(random_constant())] <- .(scalar)),
    bquote(m[.(random_index(4, 1, counters)), ] <- .(vector))
  )
}

random_block <- function(depth, counters, most = 3) {
  as.call(c(quote(`{`), replicate(sample.int(most, 1), random_statement(depth, counters))))
}

random_statement <- function(depth, counters) {
  if (depth <= 0 || runif(1) < if (length(counters) > 0) 0.7 else 0.35) {
    return(random_assignment(counters))
  }
  condition <- random_condition(1, counters)
  counter <- as.symbol(paste0("i", depth))
  loop_body <- function() random_block(depth - 1, c(counters, as.character(counter)), 4)
  leave <- if (length(counters) > 0) one_of(quote(break), quote(next)) else quote(return(p * q))
  one_of(
    bquote(if (.(condition)) .(random_block(depth - 1, counters))),
    bquote(if (.(condition)) .(random_block(depth - 1, counters)) else .(random_block(depth - 1, counters))),
    call("for", counter, one_of(quote(2:20), quote(12:2), quote(2:4), quote(g + 1)), loop_body()),
    call("for", counter, quote(2:20), loop_body()),
    call("for", counter, bquote(2:(3 + 5 * (.(condition)))), loop_body()),
    bquote({
      .(counter) <- 1
      while (.(counter) < 6 && (.(counter) < 3 || .(condition))) {
        .(counter) <- .(counter) + 1
        .(loop_body())
      }
    }),
    bquote(if (.(condition)) .(one_of(leave, leave, quote(return(sum(u))))))
  )
}

random_function <- function() {
  eval(bquote(function(x) {
    k <- 7
    p <- x[1]
    q <- 0.3
    u <- x * 0.5
    v <- c(1, -1, 0.5, 0)
    w <- numeric(20)
    m <- diag(4) * x[2]
    .(random_block(3, character(), 5))
    p + 2 * q + sum(u * 1:4) + sum(v^2) + sum(w * y) + sum(m * design[1:4, ])
  }), random_data)
}

# What is wrong with the translation of the function made from `seed`, or NULL.
random_function_fault <- function(seed) {
  fn <- withr::with_seed(seed, random_function())
  points <- withr::with_seed(seed, matrix(rnorm(4 * 11), ncol = 4))
  expected <- apply(points, 1, fn)
  model <- target(fn, points[1, ], backend = "native")
  differs <- function(a, b, tolerance) !isTRUE(all(abs(a - b) <= tolerance * (1 + abs(b))))
  if (differs(log_density(model, points), expected, 1e-9)) {
    return("value")
  }
  if (differs(run_in_lanes(fn, points[1, ], points)[, 1], expected, 1e-9)) {
    return("value in lanes")
  }
  for (i in 1:2) {
    # Two steps disagree where a branch or a kink lies between the points; that proves nothing.
    slopes <- lapply(c(1e-5, 1e-6), central_differences, fn = fn, at = points[i, ])
    smooth <- !differs(slopes[[1]], slopes[[2]], 1e-6)
    if (smooth && differs(log_density_gradient(model, points[i, ]), slopes[[1]], 1e-5)) {
      return("gradient")
    }
  }
  NULL
}
