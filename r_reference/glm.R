# One generalised linear model, converged far beyond glm()'s default.

fit_glm <- function(formula, records, y, kind, offset = 0, power = NULL, start_only = FALSE) {
  frame <- model.frame(formula, records)
  outcomes <- family_of(kind)$outcomes
  boundary <- find_boundary(frame, y, outcomes)
  part <- list(kind = kind, terms = attr(frame, "terms"), limits = boundary$limits)
  finite <- boundary$finite
  while (any(finite)) {
    part <- with_design(replace(part, "finite", list(finite)), frame)
    data <- list(
      x = part$x[, part$kept, drop = FALSE], y = y[finite], weights = records$weight[finite],
      offset = rep_len(offset, length(y))[finite]
    )
    search <- newton(data, family_of(kind)$glm(power), outcomes)
    if (!any(search$runaway)) break
    finite[finite][search$runaway] <- FALSE
  }
  part$finite <- finite
  part$joint <- boundary$finite & !finite
  part$rank <- if (all(finite)) length(part$kept) else full_rank(frame)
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
  part$frame <- frame[part$finite, , drop = FALSE]
  part$levels <- factor_levels(part$frame)
  part$x <- design_matrix(part$frame, part$levels)
  part$kept <- independent_columns(part$x)
  part
}

full_rank <- function(frame) length(independent_columns(design_matrix(frame, factor_levels(frame))))

# Under these links the linear predictor has the response's units.
predictor_unit <- function(y, family) {
  if (family$link %in% c("identity", "inverse") && any(y != 0)) family$linkfun(mean(abs(y))) else 1
}

starting_values <- function(data, family, outcomes) {
  start <- if (length(outcomes) > 0) (data$y + mean(data$y)) / 2 else data$y
  # Without the log link, least squares could give a Gamma mean below zero.
  if (family$family == "Gamma" && family$link != "log") start[] <- mean(start)
  qr.coef(qr(data$x, tol = 0), family$linkfun(start) - data$offset)
}

# glm()'s scoring converges slowly, or not at all, away from the canonical link. Newton's method
# finds it a starting point, and shows any records that tend to a fitted 0 or 1.
newton <- function(data, family, outcomes = NULL, beta = NULL) {
  score <- function(eta) {
    mu <- family$linkinv(eta)
    data$weights * (data$y - mu) * family$mu.eta(eta) / family$variance(mu)
  }
  predictor <- function(beta) drop(data$x %*% beta) + data$offset
  loss <- function(eta) {
    mu <- family$linkinv(eta)
    if (family$validmu(mu)) sum(family$dev.resids(data$y, mu, data$weights)) else Inf
  }
  unit <- predictor_unit(data$y, family)
  if (is.null(beta)) beta <- starting_values(data, family, outcomes)
  size <- loss(predictor(beta))
  previous <- Inf
  for (iteration in 1:200) {
    eta <- predictor(beta)
    h <- 1e-4 * unit
    curvature <- pmax((score(eta - h) - score(eta + h)) / (2 * h), abs(score(eta)) / 1e6 / unit)
    root <- qr.R(qr(data$x * sqrt(curvature), tol = 0))
    step <- drop(backsolve(root, backsolve(root, crossprod(data$x, score(eta)), transpose = TRUE)))
    move <- drop(data$x %*% step)
    gain <- sum(move * score(eta)) / (size / length(eta))
    if (max(abs(move)) < 1e-8 * unit || gain < 1e-18 || (gain < 1e-12 && gain > previous)) {
      return(list(beta = beta + step, runaway = FALSE))
    }
    outward <- data$y %in% outcomes & move * (data$y - 0.5) > 0.005
    if (gain < 1e-8 && gain > previous / 20 && any(outward & abs(move) > 0.5)) {
      return(list(runaway = outward))
    }
    # The deviance is convex, so a short enough step always lowers it.
    fraction <- min(1, 5 / max(abs(move[!outward]) / unit, 1))
    while (!isTRUE(loss(eta + fraction * move) <= loss(eta) + 1e-10 * size)) {
      fraction <- fraction / 2
    }
    beta <- beta + fraction * step
    previous <- gain
  }
  stop("the model did not converge in R")
}

run_glm <- function(data, family, beta) {
  fit <- suppressWarnings(glm(
    data$y ~ 0 + data$x, family,
    weights = data$weights, offset = data$offset, start = beta,
    control = glm.control(epsilon = 1e-12, maxit = 50)
  ))
  if (!fit$converged) stop("glm() did not converge")
  fit
}

estimate <- function(data, kind, shape, beta) {
  family <- family_of(kind)
  found <- if (is.null(family$profile)) list(beta = beta) else family$profile(data, beta)
  fit <- run_glm(data, family$glm(c(found$theta, shape)), found$beta)
  summary <- summary(fit, dispersion = if (!family$dispersed) 1)
  list(
    beta = unname(coef(fit)), covariance = unname(summary$cov.scaled), theta = found$theta,
    dispersion = summary$dispersion, deviance = deviance(fit), data = data,
    scores = fit$weights * fit$residuals / summary$dispersion,
    loglik = if (is.null(family$loglik)) c(logLik(fit)) else family$loglik(fit, data, shape)
  )
}

estimate_theta <- function(data, beta) {
  theta <- 1
  for (iteration in 1:200) {
    previous <- theta
    mu <- exp(drop(data$x %*% beta) + data$offset)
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
    tweedie_loglik(part$data, exp(drop(part$data$x %*% beta)), p)
  }
  below <- profile(power - step)
  above <- profile(power + step)
  power + step * (above - below) / (2 * (2 * part$loglik - above - below))
}
