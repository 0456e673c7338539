# One generalised linear model, converged far beyond glm()'s default.

# A `sparse` design is too large for glm(), so there Newton's method has the last word.
fit_glm <- function(formula, records, y, kind, offset = 0, power = NULL, start_only = FALSE,
                    sparse = FALSE) {
  frame <- frame_of(formula, records)
  outcomes <- family_of(kind)$outcomes
  boundary <- find_boundary(frame, y, outcomes)
  part <- list(kind = kind, terms = attr(frame, "terms"), limits = boundary$limits, sparse = sparse)
  finite <- boundary$finite
  while (any(finite)) {
    data <- list(y = y, weights = records$weight, offset = rep_len(offset, length(y)))
    data <- as.list(rows_of(list2DF(data), finite))
    part <- with_design(replace(part, "finite", list(finite)), frame, data$offset)
    data <- c(data, part$data)
    data$cells <- pooled_records(data)
    search <- newton(data, family_of(kind)$glm(power), outcomes)
    if (!any(search$runaway)) break
    finite[finite][search$runaway[data$cell]] <- FALSE
  }
  part$finite <- finite
  part$joint <- boundary$finite & !finite
  part$rank <- if (all(finite)) length(part$kept) else full_rank(part, frame)
  if (!any(finite)) {
    return(c(part[c("kind", "terms", "limits", "finite", "joint", "rank")], loglik = 0))
  }
  part$data <- data
  if (start_only) {
    return(c(part, list(beta = drop(data$cells$change %*% search$beta))))
  }
  c(part, estimate(data, kind, power, search$beta, if (sparse) summarise_glm else run_glm))
}

# With the design of its records that have a finite fit. Records with the same covariates and offset
# share a cell, which is a row of `frame` and `x`.
with_design <- function(part, frame, offset = 0) {
  frame <- rows_of(frame, part$finite)
  cell <- cell_numbers(if (any(offset != 0)) replace(frame, "(offset)", list(offset)) else frame)
  part$frame <- take(frame, first_records(cell))
  part$levels <- factor_levels(part$frame)
  part$x <- design_of(part, part$frame, records = length(cell))
  products <- if (is_sparse(part$x)) dense_products(part$x)
  # Indicators have the same rank at any weights, and the search will want the products at these.
  counts <- if (is_sparse(part$x) && !any(is_measured(part$x))) tabulate(cell) else 1
  part$kept <- kept <- independent_columns(part$x, function(weights) products(weights * counts))
  part$data <- list(
    x = columns_of(part$x, kept), cell = cell,
    products = function(weights) products(weights)[kept, kept, drop = FALSE]
  )
  part
}

# Each cell as one record with the mean response, which gives a GLM the same estimates. The search
# is on conditioned columns, and `change` takes their coefficients to the design's own.
pooled_records <- function(data) {
  pooled <- pooling(data$cell, is_sparse(data$x))
  weights <- pooled(data$weights)
  change <- conditioner(data$x, data$products)
  x <- conditioned(data$x, change)
  list(
    x = x, change = change, y = pooled(data$weights * data$y) / weights, weights = weights,
    offset = data$offset[first_records(data$cell)],
    solver = if (identical(x, data$x)) normal_equations(x, data$products) else normal_equations(x)
  )
}

# A few records are quicker to handle densely.
design_of <- function(part, frame, levels = part$levels, records = nrow(frame)) {
  is_large <- isTRUE(part$sparse) && records > 200
  (if (is_large) sparse_design else design_matrix)(frame, levels)
}

full_rank <- function(part, frame) {
  frame <- take(frame, first_records(cell_numbers(frame)))
  length(independent_columns(design_of(part, frame, factor_levels(frame))))
}

cell_predictor <- function(data, beta) as.vector(data$cells$x %*% beta) + data$cells$offset

# Under these links the linear predictor has the response's units.
predictor_unit <- function(y, family) {
  if (family$link %in% c("identity", "inverse") && any(y != 0)) family$linkfun(mean(abs(y))) else 1
}

starting_values <- function(data, family, outcomes) {
  cells <- data$cells
  start <- if (length(outcomes) > 0) (cells$y + mean(data$y)) / 2 else cells$y
  # Without the log link, least squares could give a Gamma mean below zero.
  if (family$family == "Gamma" && family$link != "log") start[] <- mean(data$y)
  totals <- as.vector((cells$weights * (family$linkfun(start) - cells$offset)) %*% cells$x)
  drop(cells$solver(cells$weights)(totals))
}

# glm()'s scoring converges slowly, or not at all, away from the canonical link. Newton's method
# finds it a starting point, and shows any cells that tend to a fitted 0 or 1.
newton <- function(data, family, outcomes = NULL, beta = NULL) {
  cells <- data$cells
  score <- function(eta) {
    mu <- family$linkinv(eta)
    cells$weights * (cells$y - mu) * family$mu.eta(eta) / family$variance(mu)
  }
  loss <- function(eta) {
    mu <- family$linkinv(eta)
    if (family$validmu(mu)) sum(family$dev.resids(cells$y, mu, cells$weights)) else Inf
  }
  unit <- predictor_unit(data$y, family)
  curvature <- function(eta, h = 1e-4 * unit) (score(eta - h) - score(eta + h)) / (2 * h)
  at_edge <- cells$y %in% outcomes
  if (is.null(beta)) beta <- starting_values(data, family, outcomes)
  eta <- cell_predictor(data, beta)
  here <- loss(eta)
  # The records' own deviance sets the scale, since the cells may be fitted exactly.
  size <- sum(family$dev.resids(data$y, family$linkinv(eta)[data$cell], data$weights))
  typical <- size / length(data$y)
  previous <- move <- Inf
  for (iteration in 1:200) {
    slopes <- score(eta)
    downhill <- as.vector(slopes %*% cells$x)
    # Close to the optimum, the last curvature serves for as long as the steps shrink fast.
    is_close <- is_sparse(cells$x) & max(abs(move)) < 0.3 * unit
    if (is_close) step <- drop(inverse(downhill))
    if (!is_close || sum(step * downhill) / typical > previous / 100) {
      # The first step is glm()'s, whose weights are often those of the starting values.
      weights <- if (iteration == 1) cells$weights * information(family, eta) else curvature(eta)
      inverse <- cells$solver(pmax(weights, abs(slopes) / 1e6 / unit))
      step <- drop(inverse(downhill))
    }
    move <- as.vector(cells$x %*% step)
    gain <- sum(step * downhill) / typical
    if (has_converged(max(abs(move)) / unit, gain, previous)) {
      return(list(beta = beta + step, runaway = FALSE))
    }
    outward <- if (any(at_edge)) at_edge & move * (cells$y - 0.5) > 0.005 else FALSE
    if (gain < 1e-8 && gain > previous / 20 && any(outward & abs(move) > 0.5)) {
      return(list(runaway = outward))
    }
    # The deviance is convex, so a short enough step always lowers it.
    fraction <- min(1, 5 / max(abs(move[!outward]) / unit, 1))
    while (!isTRUE((there <- loss(eta + fraction * move)) <= here + 1e-10 * size)) {
      fraction <- fraction / 2
    }
    beta <- beta + fraction * step
    eta <- eta + fraction * move
    here <- there
    previous <- gain
  }
  stop("the model did not converge in R")
}

information <- function(family, eta) family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))

# A tiny gain that no longer falls is rounding error.
has_converged <- function(move, gain, previous) {
  move < 1e-8 || gain < 1e-18 || (gain < 1e-12 && gain > previous)
}

run_glm <- function(data, family, beta, dispersed) {
  fit <- suppressWarnings(glm(
    data$y ~ 0 + data$cells$x[data$cell, , drop = FALSE], family,
    weights = data$weights, offset = data$offset, start = beta,
    control = glm.control(epsilon = 1e-12, maxit = 50)
  ))
  if (!fit$converged) stop("glm() did not converge")
  summary <- summary(fit, dispersion = if (!dispersed) 1)
  list(
    beta = unname(coef(fit)), covariance = unname(summary$cov.scaled), mu = fitted(fit),
    dispersion = summary$dispersion, deviance = deviance(fit), loglik = c(logLik(fit)),
    scores = fit$weights * fit$residuals / summary$dispersion
  )
}

# What run_glm() gives, at coefficients that have converged.
summarise_glm <- function(data, family, beta, dispersed) {
  eta <- cell_predictor(data, beta)
  each <- information(family, eta)
  inverse <- data$cells$solver(data$cells$weights * each)
  weights <- data$weights * each[data$cell]
  mu <- family$linkinv(eta)[data$cell]
  residuals <- (data$y - mu) / family$mu.eta(eta)[data$cell]
  dispersion <- if (dispersed) sum(weights * residuals^2) / (length(mu) - length(beta)) else 1
  deviance <- sum(family$dev.resids(data$y, mu, data$weights))
  aic <- suppressWarnings(family$aic(data$y, 1, mu, data$weights, deviance))
  list(
    beta = beta, covariance = dispersion * inverse(diag(length(beta))), mu = mu,
    dispersion = dispersion, deviance = deviance, scores = weights * residuals / dispersion,
    loglik = (family$family %in% c("gaussian", "Gamma")) - aic / 2
  )
}

estimate <- function(data, kind, shape, beta, finish) {
  family <- family_of(kind)
  found <- if (is.null(family$profile)) list(beta = beta) else family$profile(data, beta)
  fit <- finish(data, family$glm(c(found$theta, shape)), found$beta, family$dispersed)
  if (!is.null(family$loglik)) fit$loglik <- family$loglik(fit, data, shape)
  change <- data$cells$change
  fit$beta <- drop(change %*% fit$beta)
  if (!is_identity(change)) fit$covariance <- change %*% fit$covariance %*% t(change)
  c(fit, list(theta = found$theta))
}

estimate_theta <- function(data, beta) {
  theta <- 1
  for (iteration in 1:200) {
    previous <- theta
    mu <- exp(cell_predictor(data, beta))[data$cell]
    # MASS::theta.ml() solves the same equation, but strays below zero when catches vary widely.
    score <- function(log_theta) {
      k <- exp(log_theta)
      gamma_terms <- digamma(data$y + k) - digamma(k)
      sum(data$weights * (gamma_terms + log(k / (k + mu)) + 1 - (data$y + k) / (mu + k)))
    }
    theta <- exp(uniroot(score, log(c(1e-4, 1e6)), tol = 1e-13)$root)
    beta <- newton(data, families$negbin$glm(theta), 0, beta)$beta
    if (abs(log(theta / previous)) < 1e-9) break
  }
  list(theta = theta, beta = beta)
}

# At the dispersion that maximises it.
tweedie_loglik <- function(data, mu, power) {
  guess <- mean(data$weights * (data$y - mu)^2 / mu^power)
  loglik <- function(shift) {
    phi <- guess * exp(shift) / data$weights
    sum(mgcv::ldTweedie(data$y, mu, p = rep(power, length(mu)), phi = phi)[, 1])
  }
  optimize(loglik, c(-4, 4), maximum = TRUE, tol = 1e-7)$objective
}

# The top of the parabola through the profile likelihood at and on either side of `power`.
tweedie_power <- function(part, power, step = 0.005) {
  start <- solve(part$data$cells$change, part$beta, tol = 0)
  profile <- function(p) {
    beta <- newton(part$data, families$tweedie$glm(p), 0, start)$beta
    tweedie_loglik(part$data, exp(as.vector(part$data$cells$x %*% beta))[part$data$cell], p)
  }
  below <- profile(power - step)
  above <- profile(power + step)
  power + step * (above - below) / (2 * (2 * part$loglik - above - below))
}
