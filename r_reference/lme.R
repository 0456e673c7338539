# One linear mixed model by nlme::lme(). The records of a group are in the order of their hauls.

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

  random <- if (length(model$random) == 1) model$random[[1]] else nlme::pdBlocked(model$random)
  correlation <- switch(model$correlation,
    ar1 = nlme::corAR1(0.2, form = ~ 1 | group),
    arma11 = nlme::corARMA(c(0.6, -0.3), form = ~ 1 | group, p = 1, q = 1)
  )
  fit_with <- function(optimiser) {
    control <- nlme::lmeControl(
      msMaxIter = 1000, msMaxEval = 2000, msTol = 1e-14, opt = optimiser,
      apVar = FALSE, returnObject = TRUE, allow.n.lt.q = TRUE
    )
    nlme::lme(
      log_cpue ~ 0 + fixed, records, list(group = random), correlation,
      weights = if (any(records$weight != 1)) nlme::varFixed(~relative_variance),
      method = model$method, control = control
    )
  }
  # nlminb() warns when it gives up near a boundary; then the better of two optimisers counts.
  doubtful <- FALSE
  fit <- withCallingHandlers(fit_with("nlminb"), warning = function(w) {
    doubtful <<- TRUE
    invokeRestart("muffleWarning")
  })
  if (doubtful) {
    other <- tryCatch(suppressWarnings(fit_with("optim")), error = function(e) fit)
    if (logLik(other) > logLik(fit)) fit <- other
  }
  c(part, list(
    beta = unname(nlme::fixef(fit)), covariance = unname(vcov(fit)), rank = length(part$kept),
    loglik = as.numeric(logLik(fit)), finite = rep(TRUE, length(y)), joint = rep(FALSE, length(y))
  ))
}
