# The Laplace approximation at given variances, by sparse Cholesky factors.
#
# The coefficients are the fixed ones and then the penalised: root %*% u, where each penalised u is
# standard normal. A variance of zero is then no special case. `x` holds each term's parameters,
# and then the log of the dispersion and of the family's shape.

columnwise <- function(matrices) Reduce(Matrix::cbind2, matrices)

# Records with the same covariates share a cell, which is a row of `fixed` and `z`. `columns`
# is the whole design, with the cells across.
laplace_problem <- function(data, terms, records, kind, spec, covariates) {
  cell <- cell_numbers(records, unique(c(covariates, unlist(lapply(terms, `[[`, "columns")))))
  first <- first_records(cell)
  rows <- lapply(terms, function(term, at) term$at(at), take(records, first))
  z <- Map(term_matrix, terms, rows)
  is_line <- lapply(terms, function(term) rep(term$lines, each = term$levels))
  lines <- Map(function(columns, line) columns[, line, drop = FALSE], z, is_line)
  fixed <- data$x[data$cell[first], , drop = FALSE]
  kept <- seq_len(ncol(fixed))
  if (any(unlist(is_line))) {
    added <- columnwise(lines)
    fixed <- if (is_sparse(fixed)) Matrix::cbind2(fixed, added) else cbind(fixed, as.matrix(added))
    fixed <- columns_of(fixed, kept <- independent_columns(fixed))
  }
  change <- conditioner(fixed)
  z <- Map(function(columns, line) columns[, !line, drop = FALSE], z, is_line)
  owner <- c(rep(0, length(kept)), rep(seq_along(z), vapply(z, ncol, 0)))
  # From these coefficients to the design's own, followed by each term's.
  unpenalised <- c(rep(TRUE, ncol(data$x)), unlist(is_line, use.names = FALSE))
  place <- Matrix::sparseMatrix(
    c(which(unpenalised)[kept], which(!unpenalised)), seq_along(owner),
    x = 1, dims = c(length(unpenalised), length(owner))
  )
  sizes <- vapply(terms, function(term) length(term$x), 0)
  fixed <- conditioned(fixed, change)
  columns <- Matrix::t(columnwise(c(as_sparse(fixed), z)))
  list(
    kind = kind, data = data, terms = terms, rows = rows, z = z, owner = owner, reml = spec$reml,
    spec = spec,
    likelihood = function(dispersion, shape) {
      likelihood(kind, data$y, data$weights / dispersion, shape)
    },
    fixed = fixed, cell = cell, pooled = pooling(cell), columns = columns,
    change = change, factorise = factoriser(columns, owner, terms),
    log_volume = spec$reml * determinant(change)$modulus[[1]],
    natural = place %*% Matrix::bdiag(change, Matrix::Diagonal(sum(owner > 0))),
    natural_owner = c(rep(0, ncol(data$x)), rep(seq_along(z), lengths(is_line))),
    lines = vapply(seq_along(z), function(i) {
      sum(rep(0:length(z), c(ncol(data$x), vapply(lines, ncol, 0)))[kept] == i)
    }, 0),
    x = unname(c(unlist(lapply(terms, `[[`, "x")), log(c(spec$dispersion, spec$shape)))),
    x_owner = c(rep(seq_along(terms), sizes), 0, 0),
    free = c(rep(!vapply(terms, `[[`, TRUE, "held"), sizes), spec$dispersed, spec$free_shape)
  )
}

term_roots <- function(problem, x) {
  Map(function(term, i) term$root(x[problem$x_owner == i]), problem$terms, seq_along(problem$terms))
}

prior_root <- function(problem, x) {
  roots <- lapply(seq_along(problem$terms), function(i) {
    term <- problem$terms[[i]]
    root <- term$root(x[problem$x_owner == i])
    at <- which(root != 0, arr.ind = TRUE)
    first <- match(i, problem$owner) - 1
    spread <- function(j) first + c(outer(seq_len(term$levels), term$levels * (j - 1), `+`))
    cbind(spread(at[, 1]), spread(at[, 2]), rep(root[at], each = term$levels))
  })
  fixed <- which(problem$owner == 0)
  entries <- do.call(rbind, c(list(cbind(fixed, fixed, 1)), roots))
  Matrix::sparseMatrix(entries[, 1], entries[, 2], x = entries[, 3])
}

# The records' columns times `root`, times `u`; and the transpose of that, times `values`.
to_records <- function(problem, root, u) {
  as.vector(Matrix::crossprod(problem$columns, root %*% u))[problem$cell]
}

from_records <- function(problem, root, values) {
  as.vector(Matrix::crossprod(root, problem$columns %*% problem$pooled(values)))
}

# The best u at `x`, and the criterion there. Under ML the fixed part of u stays as it is.
laplace_mode <- function(problem, x, u, factor = NULL, precision = 1e-18) {
  own <- exp(x[problem$x_owner == 0])
  family <- problem$likelihood(own[1], own[2])
  kernel <- if (is.null(family$kernel)) family$loglik else family$kernel
  penalised <- problem$owner > 0
  moving <- penalised | problem$reml
  root <- prior_root(problem, x)
  inner <- if (all(moving)) root else Matrix::drop0(root * moving)
  hessian <- function(weights) {
    problem$factorise(inner, problem$pooled(weights), as.numeric(penalised | !moving))
  }
  objective <- list(
    at = function(u) list(u = u, eta = to_records(problem, root, u) + problem$data$offset),
    loss = function(at) sum(at$u[penalised]^2) / 2 - sum(kernel(at$eta)),
    downhill = function(at) from_records(problem, inner, family$score(at$eta)) - at$u * penalised,
    factor = function(at) {
      weights <- family$curvature(at$eta)
      indefinite <- function(condition) hessian(abs(weights))
      tryCatch(hessian(weights), warning = indefinite, error = indefinite)
    }
  )
  best <- descend(objective, u, factor, precision)
  factor <- hessian(family$curvature(best$eta))
  half <- factor$half - problem$log_volume
  constant <- sum(moving & !penalised) * log(2 * pi) / 2
  c(best, list(
    x = x, root = root, inner = inner, factor = factor, family = family,
    criterion = sum(family$loglik(best$eta)) - sum(best$u[penalised]^2) / 2 - half + constant
  ))
}

# Newton's method. A step's `size` is its squared length in standard errors, and the search ends
# when the next would be below `precision`.
descend <- function(objective, u, factor, precision) {
  at <- objective$at(u)
  previous <- Inf
  for (iteration in 1:200) {
    downhill <- objective$downhill(at)
    # A factor from nearby serves for as long as the steps shrink fast.
    step <- if (is.null(factor)) NA else drop(factor$solve(downhill))
    if (!isTRUE(sum(step * downhill) < max(previous / 30, 1e-11))) {
      factor <- objective$factor(at)
      step <- drop(factor$solve(downhill))
    }
    size <- sum(step * downhill)
    at <- if (size > 1e-3) lower_along(objective, at, step) else objective$at(at$u + step)
    shrinking <- if (iteration > 1) max(size / previous, 1e-6) else 1
    # A tiny step that no longer shrinks is rounding error.
    if (size * shrinking < precision || (size < 1e-11 && size > previous / 2)) {
      return(at)
    }
    previous <- size
  }
  stop("the GLMM or GAM did not converge in R")
}

lower_along <- function(objective, at, step) {
  here <- objective$loss(at)
  for (halvings in 0:50) {
    there <- objective$at(at$u + step / 2^halvings)
    if (isTRUE(objective$loss(there) <= here)) break
  }
  there
}

moved <- function(problem, mode, x = mode$x, u = mode$u, ...) {
  laplace_mode(problem, x, u, mode$factor, ...)
}

along <- function(values, i, step) replace(values, i, values[i] + step)

# The most that the criterion gains when one parameter moves. It is zero at an optimum.
criterion_gain <- function(problem, mode, h = 1e-3) {
  here <- smoothness_criterion(problem, mode)
  shift <- 2 * log(family_of(problem$kind)$unit(problem$data$y))
  gain <- function(i) {
    at <- function(step, u = mode$u) moved(problem, mode, along(mode$x, i, step), u, 1e-13)
    change <- function(there) smoothness_criterion(problem, there) - here
    term <- if (problem$x_owner[i] > 0) problem$terms[[problem$x_owner[i]]]
    # The criterion is flat in the log of a variance of zero, so a small variance is tried.
    if (!is.null(term$penalties) && mode$x[i] + shift > 18) {
      return(change(at(9 - mode$x[i] - shift)))
    }
    below <- at(-h)
    newton_gain(c(change(below), change(at(h, 2 * mode$u - below$u))), h)
  }
  # GCV does not choose the dispersion.
  max(0, vapply(which(problem$free & (problem$x_owner > 0 | !problem$spec$gcv)), gain, 0))
}

# Of ML's criterion along the fixed effects, which move the determinant as well.
fixed_gradient <- function(problem, mode) {
  family <- mode$family
  cells <- Matrix::crossprod(mode$inner, problem$columns)
  variances <- mode$factor$squares(cells)[problem$cell]
  if (is.null(family$skew)) {
    h <- 1e-4 * family_of(problem$kind)$unit(problem$data$y)
    skew <- (family$curvature(mode$eta + h) - family$curvature(mode$eta - h)) / h * variances / 4
  } else {
    skew <- if (any(variances != 0)) family$skew(mode$eta, variances) / 2 else variances
  }
  back <- mode$factor$solve(from_records(problem, mode$inner, skew))
  back <- to_records(problem, mode$inner, back)
  slopes <- family$score(mode$eta) - skew + family$curvature(mode$eta) * back
  as.vector(problem$pooled(slopes) %*% problem$fixed)
}

# Along an almost infinite coefficient, a measured curvature may be rounding of either sign.
inverse_root <- function(hessian) {
  scale <- abs(diag(hessian))^-0.5
  parts <- eigen(hessian * outer(scale, scale), symmetric = TRUE)
  scale * t(t(parts$vectors) / sqrt(pmax(abs(parts$values), 1e-12)))
}

# Under ML, a root of the covariance that the estimation of the fixed effects and the parameters
# gives to all the coefficients, and in its last row to the log of the shape. The criterion's
# Hessian is measured by differences.
outer_root <- function(problem, mode, h = 0.01) {
  fixed <- which(problem$owner == 0)
  free <- which(problem$free)
  weights <- problem$pooled(abs(mode$family$curvature(mode$eta)))
  sizes <- h / sqrt(as.vector(weights %*% problem$fixed^2))
  sizes <- pmin(sizes, 0.05 * max(1, family_of(problem$kind)$unit(problem$data$y)))
  shifted <- function(sign) {
    c(
      lapply(fixed, function(i) moved(problem, mode, u = along(mode$u, i, sign * sizes[i]))),
      lapply(free, function(i) moved(problem, mode, along(mode$x, i, sign * h)))
    )
  }
  up <- shifted(1)
  down <- shifted(-1)
  changes <- function(f) do.call(cbind, Map(function(a, b) (f(a) - f(b)) / 2, up, down))
  hessian <- matrix(0, length(up), length(up))
  hessian[fixed, ] <- -sizes * changes(function(at) fixed_gradient(problem, at))
  hessian[, fixed] <- t(hessian[fixed, ])
  bend <- function(a, b) 2 * mode$criterion - a$criterion - b$criterion
  diag(hessian)[-fixed] <- unlist(Map(bend, up[-fixed], down[-fixed]))
  curved <- diag(hessian) > c(0 * fixed, rep(1e-6 * h^2, length(free)))
  for (i in which(curved)[-fixed]) {
    for (j in which(curved[seq_len(i - 1)])[-fixed]) {
      both <- function(step) moved(problem, mode, along(mode$x, free[c(i, j) - max(fixed)], step))
      mixed <- (bend(both(h), both(-h)) - hessian[i, i] - hessian[j, j]) / 2
      hessian[i, j] <- hessian[j, i] <- mixed
    }
  }
  movements <- changes(function(at) c(as.vector(at$root %*% at$u), tail(at$x, 1)))
  movements <- movements[, curved, drop = FALSE]
  hessian <- hessian[curved, curved, drop = FALSE]
  # The fixed effects are taken out first, so that a ridge among the variances can be left out.
  upper <- inverse_root((hessian + t(hessian))[fixed, fixed, drop = FALSE] / 2)
  root <- movements[, fixed, drop = FALSE] %*% upper
  if (ncol(hessian) == length(fixed)) {
    return(root)
  }
  shared <- crossprod(upper, hessian[fixed, -fixed, drop = FALSE])
  scale <- diag(diag(hessian)[-fixed]^-0.5, ncol(shared))
  rest <- eigen(scale %*% (hessian[-fixed, -fixed] - crossprod(shared)) %*% scale, TRUE)
  firm <- rest$values > 1e-3
  directions <- scale %*% t(t(rest$vectors[, firm, drop = FALSE]) / sqrt(rest$values[firm]))
  cbind(root, (movements[, -fixed, drop = FALSE] - root %*% shared) %*% directions)
}
