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
    part <- with_design(replace(part, "finite", list(finite)), frame)
    data <- list(
      x = columns_of(part$x, part$kept), y = y[finite], weights = records$weight[finite],
      offset = rep_len(offset, length(y))[finite]
    )
    data$solver <- normal_equations(data$x)
    search <- newton(data, family_of(kind)$glm(power), outcomes)
    if (!any(search$runaway)) break
    finite[finite][search$runaway] <- FALSE
  }
  part$finite <- finite
  part$joint <- boundary$finite & !finite
  part$rank <- if (all(finite)) length(part$kept) else full_rank(part, frame)
  if (!any(finite)) {
    return(c(part[c("kind", "terms", "limits", "finite", "joint", "rank")], loglik = 0))
  }
  if (start_only) {
    return(c(part, list(data = data, beta = search$beta)))
  }
  c(part, estimate(data, kind, power, search$beta))
}

# With the design of its records that have a finite fit.
with_design <- function(part, frame) {
  part$frame <- rows_of(frame, part$finite)
  part$levels <- factor_levels(part$frame)
  part$x <- design_of(part, part$frame)
  part$kept <- independent_columns(part$x)
  part
}

# A few records are quicker to handle densely.
design_of <- function(part, frame, levels = part$levels) {
  is_large <- isTRUE(part$sparse) && nrow(frame) > 200
  (if (is_large) sparse_design else design_matrix)(frame, levels)
}

full_rank <- function(part, frame) {
  length(independent_columns(design_of(part, frame, factor_levels(frame))))
}

linear_predictor <- function(data, beta) as.vector(data$x %*% beta) + data$offset

# Under these links the linear predictor has the response's units.
predictor_unit <- function(y, family) {
  if (family$link %in% c("identity", "inverse") && any(y != 0)) family$linkfun(mean(abs(y))) else 1
}

starting_values <- function(data, family, outcomes) {
  start <- if (length(outcomes) > 0) (data$y + mean(data$y)) / 2 else data$y
  # Without the log link, least squares could give a Gamma mean below zero.
  if (family$family == "Gamma" && family$link != "log") start[] <- mean(start)
  totals <- as.vector((family$linkfun(start) - data$offset) %*% data$x)
  drop(data$solver(rep(1, length(start)))(totals))
}

# glm()'s scoring converges slowly, or not at all, away from the canonical link. Newton's method
# finds it a starting point, and shows any records that tend to a fitted 0 or 1.
newton <- function(data, family, outcomes = NULL, beta = NULL) {
  score <- function(eta) {
    mu <- family$linkinv(eta)
    data$weights * (data$y - mu) * family$mu.eta(eta) / family$variance(mu)
  }
  loss <- function(eta) {
    mu <- family$linkinv(eta)
    if (family$validmu(mu)) sum(family$dev.resids(data$y, mu, data$weights)) else Inf
  }
  unit <- predictor_unit(data$y, family)
  at_edge <- data$y %in% outcomes
  if (is.null(beta)) beta <- starting_values(data, family, outcomes)
  eta <- linear_predictor(data, beta)
  size <- here <- loss(eta)
  previous <- move <- Inf
  for (iteration in 1:200) {
    slopes <- score(eta)
    downhill <- as.vector(slopes %*% data$x)
    # Close to the optimum, the last curvature serves for as long as the steps shrink fast.
    is_close <- is_sparse(data$x) & max(abs(move)) < 0.1 * unit
    if (is_close) step <- drop(inverse(downhill))
    if (!is_close || sum(step * downhill) / (size / length(eta)) > previous / 100) {
      h <- 1e-4 * unit
      curvature <- (score(eta - h) - score(eta + h)) / (2 * h)
      inverse <- data$solver(pmax(curvature, abs(slopes) / 1e6 / unit))
      step <- drop(inverse(downhill))
    }
    move <- as.vector(data$x %*% step)
    gain <- sum(step * downhill) / (size / length(eta))
    if (has_converged(max(abs(move)) / unit, gain, previous)) {
      return(list(beta = beta + step, runaway = FALSE))
    }
    outward <- if (any(at_edge)) at_edge & move * (data$y - 0.5) > 0.005 else FALSE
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

# A tiny gain that no longer falls is rounding error.
has_converged <- function(move, gain, previous) {
  move < 1e-8 || gain < 1e-18 || (gain < 1e-12 && gain > previous)
}

run_glm <- function(data, family, beta, dispersed) {
  fit <- suppressWarnings(glm(
    data$y ~ 0 + data$x, family,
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
  eta <- linear_predictor(data, beta)
  mu <- family$linkinv(eta)
  slope <- family$mu.eta(eta)
  weights <- data$weights * slope^2 / family$variance(mu)
  residuals <- (data$y - mu) / slope
  dispersion <- if (dispersed) sum(weights * residuals^2) / (length(mu) - length(beta)) else 1
  deviance <- sum(family$dev.resids(data$y, mu, data$weights))
  aic <- suppressWarnings(family$aic(data$y, 1, mu, data$weights, deviance))
  list(
    beta = beta, covariance = dispersion * data$solver(weights)(diag(length(beta))), mu = mu,
    dispersion = dispersion, deviance = deviance, scores = weights * residuals / dispersion,
    loglik = (family$family %in% c("gaussian", "Gamma")) - aic / 2
  )
}

estimate <- function(data, kind, shape, beta) {
  family <- family_of(kind)
  found <- if (is.null(family$profile)) list(beta = beta) else family$profile(data, beta)
  finish <- if (is_sparse(data$x)) summarise_glm else run_glm
  fit <- finish(data, family$glm(c(found$theta, shape)), found$beta, family$dispersed)
  if (!is.null(family$loglik)) fit$loglik <- family$loglik(fit, data, shape)
  c(fit, list(theta = found$theta, data = data))
}

estimate_theta <- function(data, beta) {
  theta <- 1
  for (iteration in 1:200) {
    previous <- theta
    mu <- exp(linear_predictor(data, beta))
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
  profile <- function(p) {
    beta <- newton(part$data, families$tweedie$glm(p), 0, part$beta)$beta
    tweedie_loglik(part$data, exp(as.vector(part$data$x %*% beta)), p)
  }
  below <- profile(power - step)
  above <- profile(power + step)
  power + step * (above - below) / (2 * (2 * part$loglik - above - below))
}
