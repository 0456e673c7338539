# What the variances maximise where gamma or method = "GCV.Cp" takes the place of plain REML.

is_plain <- function(spec) !spec$gcv && spec$gamma == 1

# GCV or UBRE, as something to maximise in the units of a log-likelihood.
from_score <- function(score, n, spec) -n / 2 * if (spec$dispersed) log(score) else score

smoothness_criterion <- function(problem, mode) {
  spec <- problem$spec
  penalised <- problem$owner > 0
  if (is_plain(spec)) {
    return(mode$criterion)
  }
  if (!spec$gcv) {
    fit <- sum(mode$family$loglik(mode$eta)) - sum(mode$u[penalised]^2) / 2
    return(mode$criterion + fit * (1 / spec$gamma - 1))
  }
  n <- length(mode$eta)
  weights <- if (is.null(mode$family$expected)) mode$family$curvature else mode$family$expected
  factor <- problem$factorise(mode$root, problem$pooled(weights(mode$eta)), penalised + 0)
  shrunk <- factor$squares(as_sparse(Matrix::Diagonal(length(penalised))))
  used <- spec$gamma * sum(1 - shrunk * penalised)
  family <- gam_family(problem$kind, spec, warm = FALSE)
  deviance <- sum(family$dev.resids(problem$data$y, family$linkinv(mode$eta), problem$data$weights))
  score <- if (spec$dispersed) n * deviance / (n - used)^2 else (deviance + 2 * used) / n - 1
  from_score(score, n, spec)
}

# The same, from the score that gam() reports.
gam_criterion <- function(problem, fit) {
  spec <- problem$spec
  score <- fit$gcv.ubre[[1]]
  if (spec$gcv) {
    return(from_score(score, length(fit$y), spec))
  }
  problem$log_volume - score + ncol(problem$fixed) * log(spec$gamma) / 2
}
