# One linear mixed model by nlme. The records of a group are in the order of their hauls.

fit_lme <- function(model, records, y) {
  part <- mixed_part(model, records)
  records$log_cpue <- y
  records$fixed <- part$data$x[part$data$cell, , drop = FALSE]
  records$group <- factor(records[[model$group]])
  records$relative_variance <- 1 / records$weight

  # lme() cannot reach a singular covariance, and stops or fails on the way to one. It then gets a
  # second start at Python's estimates, from which its own likelihood decides.
  failed <- function(e) list(loglik = -Inf, error = conditionMessage(e))
  fit <- tryCatch(run_nlme(model, records), error = failed)
  part$own_loglik <- fit$loglik
  part$own_error <- fit$error
  if (fit$loglik < model$python$loglik - 1e-5) {
    again <- run_nlme(model, records, model$python)
    if (again$loglik > fit$loglik) fit <- again
  }
  c(part, fit)
}

# The fixed terms, of which none is separated.
mixed_part <- function(model, records) {
  frame <- frame_of(model$formula, records)
  everything <- rep(TRUE, nrow(records))
  part <- list(
    kind = "lognormal", terms = attr(frame, "terms"), sparse = isTRUE(model$sparse),
    finite = everything, joint = !everything
  )
  with_design(part, frame)
}

run_nlme <- function(model, records, start = NULL) {
  known <- model$known_arma
  arma <- if (known || !is.null(start)) model$python$arma else c(0.5, -0.2)
  correlation <- switch(model$correlation,
    ar1 = nlme::corAR1(arma[1], form = ~ 1 | group, fixed = known),
    arma11 = nlme::corARMA(arma, form = ~ 1 | group, p = 1, q = 1, fixed = known)
  )
  weights <- if (any(records$weight != 1)) nlme::varFixed(~relative_variance)
  # A lone group has no variance between groups to estimate.
  if (nlevels(records$group) == 1) {
    fit <- nlme::gls(log_cpue ~ 0 + fixed, records, correlation, weights, method = model$method)
    # Unlike lme(), gls() scales an ML covariance by n / (n - p).
    shrink <- 1 - (model$method == "ML") * ncol(records$fixed) / nrow(records)
    return(estimates(coef(fit), vcov(fit) * shrink, fit, records))
  }
  term <- function(i) {
    value <- if (is.null(start)) numeric(0) else start$covariances[[i]]
    nlme::pdMat(value, model$random[[i]], data = records, pdClass = names(model$random)[i])
  }
  terms <- lapply(seq_along(model$random), term)
  random <- list(group = if (length(terms) == 1) terms[[1]] else nlme::pdBlocked(terms))
  control <- nlme::lmeControl(
    msMaxIter = 200, msMaxEval = 500, niterEM = if (is.null(start)) 25 else 0,
    apVar = FALSE, returnObject = TRUE, allow.n.lt.q = TRUE
  )
  fit <- suppressWarnings(nlme::lme(
    log_cpue ~ 0 + fixed, records, random, correlation, weights,
    method = model$method, control = control
  ))
  estimates(nlme::fixef(fit), vcov(fit), fit, records)
}

estimates <- function(beta, covariance, fit, records) {
  list(
    beta = unname(beta), covariance = unname(covariance), loglik = as.numeric(logLik(fit)),
    scores = if (!is.null(records$cluster)) record_scores(fit, records)
  )
}

# For the sandwich: the residuals about the fixed effects, times the inverse of their covariance.
# That equals the residuals within groups, times the inverse of theirs alone (Henderson).
record_scores <- function(fit, records) {
  scores <- as.numeric(residuals(fit)) * sqrt(records$weight)
  if (!is.null(serial <- fit$modelStruct$corStruct)) {
    matrices <- nlme::corMatrix(serial)
    for (group in levels(records$group)) {
      own <- records$group == group
      scores[own] <- solve(if (is.list(matrices)) matrices[[group]] else matrices, scores[own])
    }
  }
  scores * sqrt(records$weight) / fit$sigma^2
}
