# The Laplace approximation at given variances, by sparse Cholesky factors.
#
# The coefficients are the fixed ones and then the penalised: root %*% u, where each penalised u is
# standard normal. A variance of zero is then no special case. `x` holds each term's parameters,
# and then the log of the dispersion and of the family's shape.

columnwise <- function(matrices) Reduce(Matrix::cbind2, matrices)

as_sparse <- function(x) methods::as(Matrix::Matrix(x, sparse = TRUE), "generalMatrix")

# x %*% this has orthogonal columns in place of all but the indicators, which stay sparse.
conditioner <- function(x) {
  dense <- colSums(x != 0 & x != 1) > 0
  change <- diag(ncol(x))
  if (any(dense)) {
    turn <- order(dense)
    inverse <- backsolve(qr.R(qr(x[, turn, drop = FALSE], tol = 0)), diag(sqrt(nrow(x)), ncol(x)))
    change[turn, dense] <- inverse[, dense[turn]]
  }
  change
}

laplace_problem <- function(data, terms, records, kind, spec) {
  rows <- lapply(terms, function(term) term$at(records))
  z <- Map(term_matrix, terms, rows)
  is_line <- lapply(terms, function(term) rep(term$lines, each = term$levels))
  lines <- Map(function(columns, line) as.matrix(columns[, line, drop = FALSE]), z, is_line)
  fixed <- do.call(cbind, c(list(data$x), lines))
  kept <- if (ncol(fixed) > ncol(data$x)) independent_columns(fixed) else seq_len(ncol(fixed))
  change <- conditioner(fixed <- fixed[, kept, drop = FALSE])
  z <- Map(function(columns, line) columns[, !line, drop = FALSE], z, is_line)
  owner <- c(rep(0, length(kept)), rep(seq_along(z), vapply(z, ncol, 0)))
  # From these coefficients to the design's own, followed by each term's.
  unpenalised <- c(rep(TRUE, ncol(data$x)), unlist(is_line, use.names = FALSE))
  place <- Matrix::sparseMatrix(
    c(which(unpenalised)[kept], which(!unpenalised)), seq_along(owner),
    x = 1, dims = c(length(unpenalised), length(owner))
  )
  sizes <- vapply(terms, function(term) length(term$x), 0)
  list(
    kind = kind, data = data, terms = terms, rows = rows, z = z, owner = owner, reml = spec$reml,
    spec = spec,
    likelihood = function(dispersion, shape) {
      likelihood(kind, data$y, data$weights / dispersion, shape)
    },
    fixed = fixed <- fixed %*% change, columns = columnwise(c(as_sparse(fixed), z)),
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

# Of crossprod(a * sqrt(weights)) + diag(ridge).
factorise <- function(a, weights, ridge) {
  hessian <- if (all(weights >= 0)) {
    Matrix::crossprod(a * sqrt(weights))
  } else {
    Matrix::forceSymmetric(Matrix::crossprod(a, a * weights))
  }
  Matrix::diag(hessian) <- Matrix::diag(hessian) + ridge
  Matrix::Cholesky(hessian, LDL = FALSE, super = NA)
}

solve_by <- function(factor, right) as.matrix(Matrix::solve(factor, right))

# The diagonal of t(columns) %*% inverse %*% columns.
inverse_squares <- function(factor, columns) {
  lower <- methods::as(factor, "sparseMatrix")
  columns <- columns[factor@perm + 1, , drop = FALSE]
  chunks <- split(seq_len(ncol(columns)), seq_len(ncol(columns)) %/% 5000)
  squares <- function(j) Matrix::colSums(Matrix::solve(lower, columns[, j, drop = FALSE])^2)
  unlist(lapply(chunks, squares), use.names = FALSE)
}

# The best u at `x`, and the criterion there. Under ML the fixed part of u stays as it is.
laplace_mode <- function(problem, x, u, factor = NULL) {
  data <- problem$data
  own <- exp(x[problem$x_owner == 0])
  family <- problem$likelihood(own[1], own[2])
  kernel <- if (is.null(family$kernel)) family$loglik else family$kernel
  penalised <- problem$owner > 0
  moving <- penalised | problem$reml
  root <- prior_root(problem, x)
  a <- problem$columns %*% root
  inner <- if (all(moving)) a else Matrix::drop0(a %*% Matrix::Diagonal(x = as.numeric(moving)))
  predictor <- function(u) as.vector(a %*% u) + data$offset
  loss <- function(u) sum(u[penalised]^2) / 2 - sum(kernel(predictor(u)))
  hessian <- function(weights) factorise(inner, weights, penalised | !moving)
  previous <- Inf
  for (iteration in 1:200) {
    eta <- predictor(u)
    downhill <- as.vector(Matrix::crossprod(inner, family$score(eta))) - u * penalised
    # A factor from nearby serves for as long as the steps shrink fast.
    if (!is.null(factor)) step <- drop(solve_by(factor, downhill))
    if (is.null(factor) || !isTRUE(sum(step * downhill) < max(previous / 30, 1e-11))) {
      weights <- family$curvature(eta)
      indefinite <- function(condition) hessian(abs(weights))
      factor <- tryCatch(hessian(weights), warning = indefinite, error = indefinite)
      step <- drop(solve_by(factor, downhill))
    }
    size <- sum(step * downhill)
    if (size < 1e-18 || (size < 1e-11 && size > previous / 2)) break
    if (iteration == 200) stop("the GLMM or GAM did not converge in R")
    if (size > 1e-3) {
      here <- loss(u)
      for (halving in 1:50) if (isTRUE(loss(u + step) <= here)) break else step <- step / 2
    }
    u <- u + step
    previous <- size
  }
  factor <- hessian(family$curvature(eta))
  half <- Matrix::determinant(factor, sqrt = TRUE)$modulus[[1]] - problem$log_volume
  constant <- sum(moving & !penalised) * log(2 * pi) / 2
  list(
    x = x, u = u, eta = eta, root = root, a = a, inner = inner, factor = factor, family = family,
    criterion = sum(family$loglik(eta)) - sum(u[penalised]^2) / 2 - half + constant
  )
}

moved <- function(problem, mode, x = mode$x, u = mode$u) laplace_mode(problem, x, u, mode$factor)

along <- function(values, i, step) replace(values, i, values[i] + step)

# The most that the criterion gains when one parameter moves. It is zero at an optimum.
criterion_gain <- function(problem, mode, h = 1e-3) {
  here <- smoothness_criterion(problem, mode)
  shift <- 2 * log(family_of(problem$kind)$unit(problem$data$y))
  gain <- function(i) {
    at <- function(step) {
      smoothness_criterion(problem, moved(problem, mode, along(mode$x, i, step))) - here
    }
    term <- if (problem$x_owner[i] > 0) problem$terms[[problem$x_owner[i]]]
    # The criterion is flat in the log of a variance of zero, so a small variance is tried.
    if (!is.null(term$penalties) && mode$x[i] + shift > 18) {
      return(at(9 - mode$x[i] - shift))
    }
    newton_gain(c(at(-h), at(h)), h)
  }
  # GCV does not choose the dispersion.
  max(0, vapply(which(problem$free & (problem$x_owner > 0 | !problem$spec$gcv)), gain, 0))
}

# Of ML's criterion along the fixed effects, which move the determinant as well.
fixed_gradient <- function(problem, mode) {
  family <- mode$family
  variances <- inverse_squares(mode$factor, Matrix::t(mode$inner))
  if (is.null(family$skew)) {
    h <- 1e-4 * family_of(problem$kind)$unit(problem$data$y)
    skew <- (family$curvature(mode$eta + h) - family$curvature(mode$eta - h)) / h * variances / 4
  } else {
    skew <- if (any(variances != 0)) family$skew(mode$eta, variances) / 2 else variances
  }
  back <- as.vector(mode$inner %*% solve_by(mode$factor, Matrix::crossprod(mode$inner, skew)))
  drop(crossprod(problem$fixed, family$score(mode$eta) - skew + family$curvature(mode$eta) * back))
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
  sizes <- h / sqrt(colSums(problem$fixed^2 * abs(mode$family$curvature(mode$eta))))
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
