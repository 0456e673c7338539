# One linear mixed model by nlme. The records of a group are in the order of their hauls.

fit_lme <- function(model, records, y) {
  frame <- model.frame(model$formula, records)
  part <- list(kind = "lognormal", terms = attr(frame, "terms"), frame = frame)
  part$levels <- factor_levels(frame)
  part$x <- design_matrix(frame, part$levels)
  part$kept <- independent_columns(part$x)
  records$log_cpue <- y
  records$fixed <- part$x[, part$kept, drop = FALSE]
  records$group <- factor(records[[model$group]])
  records$relative_variance <- 1 / records$weight

  correlation <- switch(model$correlation,
    ar1 = nlme::corAR1(0.2, form = ~ 1 | group),
    arma11 = nlme::corARMA(c(0.6, -0.3), form = ~ 1 | group, p = 1, q = 1)
  )
  weights <- if (any(records$weight != 1)) nlme::varFixed(~relative_variance)
  # A lone group has no variance between groups to estimate.
  if (nlevels(records$group) == 1) {
    fit <- nlme::gls(log_cpue ~ 0 + fixed, records, correlation, weights, method = model$method)
    beta <- coef(fit)
    # Unlike lme(), gls() scales an ML covariance by n / (n - p).
    covariance <- vcov(fit) * (1 - (model$method == "ML") * length(beta) / length(y))
  } else {
    fit <- best_lme(model, records, correlation, weights)
    beta <- nlme::fixef(fit)
    covariance <- vcov(fit)
  }
  c(part, list(
    beta = unname(beta), covariance = unname(covariance), rank = length(beta),
    loglik = as.numeric(logLik(fit)), finite = rep(TRUE, length(y)), joint = rep(FALSE, length(y))
  ))
}

# nlminb() warns when it gives up near a boundary; then the better of two optimisers counts.
best_lme <- function(model, records, correlation, weights) {
  random <- if (length(model$random) == 1) model$random[[1]] else nlme::pdBlocked(model$random)
  fit_with <- function(optimiser) {
    control <- nlme::lmeControl(
      msMaxIter = 1000, msMaxEval = 2000, msTol = 1e-14, opt = optimiser,
      apVar = FALSE, returnObject = TRUE, allow.n.lt.q = TRUE
    )
    nlme::lme(
      log_cpue ~ 0 + fixed, records, list(group = random), correlation, weights,
      method = model$method, control = control
    )
  }
  doubtful <- FALSE
  fit <- withCallingHandlers(fit_with("nlminb"), warning = function(w) {
    doubtful <<- TRUE
    invokeRestart("muffleWarning")
  })
  other <- if (doubtful) tryCatch(suppressWarnings(fit_with("optim")), error = function(e) NULL)
  if (!is.null(other) && logLik(other) > logLik(fit)) other else fit
}
