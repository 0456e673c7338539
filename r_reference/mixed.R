# The model of lme.R at Python's variances and correlations, by sparse algebra on all the records.
#
# Covariances are relative to the residual variance. `gain` is the most that the log-likelihood
# gains when one parameter moves.

mixed_at_estimates <- function(model, records, y, h = 1e-3) {
  part <- mixed_part(model, records)
  problem <- mixed_problem(model, records, part$data, y)
  arma <- model$python$arma
  sums <- whitened_sums(problem, arma)
  fit <- profiled(problem, sums, problem$root)

  gain <- function(at) {
    changes <- c(at(-h)$loglik, at(h)$loglik) - fit$loglik
    max(changes, newton_gain(changes, h))
  }
  of_variance <- function(i) gain(function(h) profiled(problem, sums, along(problem$root, i, h)))
  of_correlation <- function(i) {
    moved <- function(h) whitened_sums(problem, tanh(along(atanh(arma), i, h)))
    gain(function(h) profiled(problem, moved(h), problem$root))
  }
  serial <- if (model$known_arma) 0 else c(none = 0, ar1 = 1, arma11 = 2)[[model$correlation]]
  gains <- c(vapply(problem$free, of_variance, 0), vapply(seq_len(serial), of_correlation, 0))

  scores <- as.vector(sums$inverse(fit$residuals())) / fit$variance
  c(part, list(
    beta = drop(problem$change %*% fit$beta), loglik = fit$loglik, gain = max(0, gains),
    covariance = problem$change %*% fit$covariance %*% t(problem$change),
    scores = scores[order(problem$turn)] * sqrt(records$weight)
  ))
}

# The weighted records, group by group. `fixed` ends with the response.
mixed_problem <- function(model, records, design, y) {
  group <- cell_numbers(records, model$group)
  turn <- order(group)
  weight <- sqrt(records$weight)
  effects <- Map(random_block, model$random, names(model$random), model$python$covariances,
    MoreArgs = list(records)
  )
  blocks <- function(name) as.matrix(Matrix::bdiag(lapply(effects, `[[`, name)))
  change <- conditioner(design$x)
  fixed <- Matrix::cbind2(as_sparse(conditioned(design$x, change))[design$cell, , drop = FALSE], y)
  list(
    turn = turn, group = group[turn], change = change, reml = model$method == "REML",
    fixed = (fixed * weight)[turn, , drop = FALSE], log_weight = sum(log(weight)),
    z = (do.call(cbind, lapply(effects, `[[`, "z")) * weight)[turn, , drop = FALSE],
    root = blocks("root"), free = which(blocks("free") > 0)
  )
}

# A term's columns at unit size, with a lower triangular root of their effects' covariance.
random_block <- function(formula, class, covariance, records) {
  z <- model.matrix(formula, frame_of(formula, records))
  is_correlated <- class == "pdLogChol"
  scale <- if (is_correlated) qr.R(qr(z, tol = 0)) else diag(sqrt(colSums(z^2)), ncol(z))
  scale <- scale / sqrt(nrow(z))
  covariance <- scale %*% covariance %*% t(scale)
  list(
    z = z %*% backsolve(scale, diag(ncol(z))),
    root = if (is_correlated) t(upper_root(covariance)) else sqrt(covariance * diag(ncol(z))),
    free = if (is_correlated) lower.tri(covariance, diag = TRUE) + 0 else diag(ncol(z))
  )
}

# Less phi times the last, ARMA(1,1) residuals are correlated with their neighbours alone.
serial_inverse <- function(group, arma) {
  phi <- arma[1]
  theta <- arma[2]
  n <- length(group)
  later <- which(c(FALSE, diff(group) == 0))
  banded <- function(diagonal, below, ...) {
    x <- c(diagonal, rep(below, length(later)))
    Matrix::drop0(Matrix::sparseMatrix(c(1:n, later), c(1:n, later - 1), x = x, ...))
  }
  neighbours <- theta * (1 - phi^2) / (1 + 2 * phi * theta + theta^2)
  variances <- replace(rep(1, n), later, 1 - phi^2 - 2 * phi * neighbours)
  filter <- banded(rep(1, n), -phi)
  if (theta == 0) {
    inverse <- Matrix::crossprod(filter / sqrt(variances))
    return(list(inverse = function(x) inverse %*% x, half = sum(log(variances)) / 2))
  }
  factor <- Matrix::Cholesky(banded(variances, neighbours, symmetric = TRUE), FALSE, LDL = FALSE)
  inverse <- function(x) Matrix::crossprod(filter, Matrix::solve(factor, as.matrix(filter %*% x)))
  list(inverse = inverse, half = half_log_determinant(factor))
}

# The cross-products of the columns through the inverse of the residuals' correlation.
whitened_sums <- function(problem, arma) {
  serial <- serial_inverse(problem$group, arma)
  groups <- list(levels = max(problem$group))
  by_group <- function(z) term_matrix(groups, list(codes = problem$group, z = z))
  random <- by_group(problem$z)
  through <- by_group(as.matrix(serial$inverse(problem$z)))
  # A few columns at a time, since the inverse may fill them.
  columns <- seq_len(ncol(problem$fixed))
  fixed <- lapply(split(columns, columns %/% (2e7 / nrow(random))), function(j) {
    as.matrix(Matrix::crossprod(problem$fixed, serial$inverse(problem$fixed[, j, drop = FALSE])))
  })
  c(serial, list(
    random = random, xx = do.call(cbind, fixed), zx = Matrix::crossprod(through, problem$fixed),
    zz = Matrix::crossprod(through, random)
  ))
}

# At the best fixed effects and residual variance.
profiled <- function(problem, sums, root) {
  root <- Matrix::kronecker(as_sparse(root), Matrix::Diagonal(max(problem$group)))
  products <- Matrix::forceSymmetric(Matrix::crossprod(root, sums$zz %*% root))
  factor <- Matrix::Cholesky(products, LDL = FALSE, Imult = 1)
  shared <- Matrix::crossprod(root, sums$zx)
  effects <- Matrix::solve(factor, shared)
  upper <- chol(sums$xx - as.matrix(Matrix::crossprod(shared, effects)))
  p <- ncol(upper) - 1
  left <- length(problem$group) - problem$reml * p
  variance <- upper[p + 1, p + 1]^2 / left
  beta <- backsolve(upper, upper[1:p, p + 1], p)
  volume <- sum(log(diag(upper)[1:p])) - determinant(problem$change)$modulus[[1]]
  halves <- half_log_determinant(factor) + sums$half - problem$log_weight + problem$reml * volume
  list(
    beta = beta, variance = variance, covariance = variance * chol2inv(upper, p),
    loglik = -left / 2 * (log(2 * pi * variance) + 1) - halves,
    residuals = function() {
      problem$fixed %*% c(-beta, 1) - sums$random %*% (root %*% (effects %*% c(-beta, 1)))
    }
  )
}
