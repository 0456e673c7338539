# A component of a model that has random effects or smooths, computed at Python's variances.

source("optimum.R")
source("penalised/terms.R")
source("penalised/cholesky.R")
source("penalised/laplace.R")
source("penalised/references.R")
source("penalised/coupled.R")
source("penalised/smoothness.R")
source("penalised/shared.R")

# `part` is the fixed terms' own, with its separated records set aside. It has been given `rows`.
at_variances <- function(part, spec, records, read) {
  part <- with_problem(part, spec, records, read)
  found <- mode_fit(part$problem, part$start)
  kept <- c("sandwich", "given_variances", "gain")
  part[kept] <- found[kept]
  with_fit(part, found$fit)
}

with_problem <- function(part, spec, records, read) {
  terms <- penalised_terms(spec, records, part$rows, read)
  fitted <- rows_of(rows_of(records, part$rows), part$finite)
  problem <- laplace_problem(part$data, terms, fitted, part$kind, spec, all.vars(part$terms))
  # Under ML the fixed effects are parameters like the variances, and R improves on Python's.
  start <- if (spec$reml) {
    lines <- numeric(ncol(problem$fixed) - length(part$beta))
    solve(problem$change, c(part$beta, lines), tol = 0)
  } else {
    eta <- read(spec$fixed)$eta[first_records(problem$cell)]
    solve(as.matrix(Matrix::crossprod(problem$fixed)), as.vector(eta %*% problem$fixed))
  }
  replace(part, c("problem", "spec", "start"), list(problem, spec, start))
}

# The fit at the mode, with the test of the optimum and the pieces of a sandwich.
mode_fit <- function(problem, start) {
  spec <- problem$spec
  y <- problem$data$y
  penalised <- problem$owner > 0
  mode <- laplace_mode(problem, problem$x, c(start, numeric(sum(penalised))))
  weights <- if (spec$reml) mode$family$expected
  if (is.null(weights)) weights <- mode$family$curvature
  weights <- problem$pooled(weights(mode$eta))
  with_ridge <- function(ridge) problem$factorise(mode$root, weights, ridge)
  joint <- with_ridge(penalised + 0)
  edf <- effective_df(problem, joint, with_ridge)

  # A few columns at a time, since each is as long as the trips are many.
  through <- function(factor, columns, on = TRUE) {
    columns <- as.matrix(columns)
    for (j in split(seq_len(ncol(columns)), seq_len(ncol(columns)) %/% (2e6 / nrow(columns)))) {
      solved <- factor$solve(Matrix::crossprod(mode$root, columns[, j, drop = FALSE]))
      columns[, j] <- as.matrix(mode$root %*% (on * solved))
    }
    columns
  }
  estimates <- as.vector(mode$root %*% mode$u)
  ratio <- 1
  covariance <- function(columns) ratio * through(joint, columns)
  variances <- function(columns) {
    ratio * joint$squares(Matrix::crossprod(mode$root, columns))
  }
  with_shape <- NULL # the covariance of the log shape with each coefficient, and then with itself
  if (!spec$reml) {
    gradient <- c(fixed_gradient(problem, mode), numeric(sum(penalised)))
    estimates <- estimates + drop(through(joint, gradient))
  }
  if (spec$reml && spec$dispersed && spec$fletcher) {
    left <- length(mode$eta) - ncol(problem$data$x) - sum(edf)
    ratio <- fletcher_ratio(mode$family, y, mode$eta, left)
  } else if (!spec$reml && spec$errors) {
    variances <- NULL
    outer <- outer_root(problem, mode)
    with_shape <- drop(outer %*% outer[nrow(outer), ])
    outer <- outer[-nrow(outer), , drop = FALSE]
    covariance <- function(columns) {
      through(mode$factor, columns, penalised) + outer %*% as.matrix(Matrix::t(outer) %*% columns)
    }
  }
  given_variances <- if (!spec$reml) function(columns) through(joint, columns)
  sandwich <- function(columns) {
    directions <- joint$solve(Matrix::crossprod(mode$root, columns))
    pulls <- as.matrix(Matrix::crossprod(problem$columns, mode$root %*% directions))
    pulls <- mode$family$score(mode$eta) * pulls[problem$cell, , drop = FALSE]
    pulls <- rowsum(pulls, rep_len(seq_along(y), nrow(pulls)))
    list(pulls = pulls, unseen = crossprod(directions * penalised))
  }
  gain <- criterion_gain(problem, mode)
  list(sandwich = sandwich, given_variances = given_variances, gain = gain, fit = list(
    estimates = estimates, covariance = covariance, with_shape = with_shape,
    variances = variances, edf = edf,
    criterion = smoothness_criterion(problem, mode), loglik = mode$criterion,
    roots = term_roots(problem, problem$x),
    dispersion = spec$dispersion, shape = spec$shape
  ))
}

# Each term's, as the slope of the log determinant along the logarithm of its variance. The trace
# that this equals would need a solution for each of its effects.
effective_df <- function(problem, factor, with_ridge, h = 2e-4) {
  own <- vapply(seq_along(problem$terms), function(i) {
    is_own <- problem$owner == i
    tighter <- with_ridge((problem$owner > 0) * exp(h * is_own))
    sum(is_own) - 2 * (tighter$half - factor$half) / h
  }, 0)
  setNames(own + problem$lines, names(problem$terms))
}

# Each term's sum of `values`, and one for each of its straight lines.
by_term <- function(problem, values) {
  own <- vapply(seq_along(problem$terms), function(i) sum(values[problem$owner == i]), 0)
  setNames(own + problem$lines, names(problem$terms))
}

# What index.R needs, from a fit's `estimates` and `covariance(columns)`, the product with those.
with_fit <- function(part, fit) {
  problem <- part$problem
  owner <- problem$natural_owner
  estimates <- as.vector(problem$natural %*% fit$estimates)
  in_index <- which(vapply(problem$terms, `[[`, TRUE, "in_index"))
  part$used <- problem$natural[owner %in% c(0, in_index), , drop = FALSE]
  used <- Reduce(Matrix::rbind2, lapply(part$auxiliaries, `[[`, "used"), part$used)
  fixed <- problem$natural[owner == 0, , drop = FALSE]
  part$effects <- lapply(in_index, function(i) {
    term <- problem$terms[[i]]
    c(term, list(estimates = matrix(estimates[owner == i], term$levels)))
  })
  part$errors <- function(contrast, clustered) {
    columns <- as.matrix(Matrix::crossprod(used, t(contrast)))
    directions <- fit$covariance(columns)
    moves <- if (is.null(part$given_variances)) directions else part$given_variances(columns)
    plain <- list(
      covariance = crossprod(columns, directions),
      effects = if (length(part$auxiliaries) == 0) standardised_effects(problem, fit, moves)
    )
    c(plain, if (clustered) part$sandwich(columns))
  }
  part$beta <- estimates[owner == 0]
  part$variances <- if (is.null(fit$variances)) {
    diag(as.matrix(fixed %*% fit$covariance(as.matrix(Matrix::t(fixed)))))
  } else {
    fit$variances(Matrix::t(fixed))
  }
  part$fit <- fit
  part
}

# The standard deviations of the random effects, in the formula's own units.
standard_deviations <- function(part) {
  terms <- part$problem$terms
  own <- lapply(names(Filter(function(term) !is.null(term$unscale), terms)), function(name) {
    sd <- sqrt(rowSums((terms[[name]]$unscale %*% part$fit$roots[[name]])^2))
    setNames(sd, paste0(name, "_", seq_along(sd)))
  })
  unlist(own)
}
