# The same component with its variances estimated: by mgcv under REML, and by glmmTMB under ML.

# `part` with the reference's fit, and in `outcome` how that went. Without a fit that can be
# compared, the part is as it was and has no `refitted`; if R's `error` is the reason, it has that.
# A better optimum than Python's stands, unless `locally`: on a subset, it says nothing of the fit
# that was delivered.
refit <- function(part, locally = FALSE) {
  fitter <- if (part$spec$reml) fit_gam else fit_tmb
  if (!part$spec$reml && !is_installed("glmmTMB")) {
    return(c(part, outcome = "is not installed, so could not estimate the variances independently"))
  }
  attempt <- function(warm) {
    tryCatch(
      suppressWarnings(suppressMessages(fitter(part, warm))),
      error = function(e) list(error = conditionMessage(e))
    )
  }
  is_better <- function(fit) isTRUE(fit$criterion - part$fit$criterion > 1e-3)
  first <- attempt(warm = FALSE)
  if (is_same(first, part) || (is_better(first) && !locally)) {
    outcome <- "estimated the variances independently"
    return(c(with_fit(part, first), outcome = outcome, refitted = TRUE))
  }
  second <- attempt(warm = TRUE)
  if (is_same(second, part) || is_better(second)) {
    outcome <- paste("was started again from Python's variances, as its own search", ending(first))
    return(c(with_fit(part, second), outcome = outcome, refitted = TRUE))
  }
  outcome <- paste(unique(c(ending(first), ending(second))), collapse = " and then ")
  outcome <- paste("gave no fit to compare, as its search", outcome)
  c(part, outcome = outcome, error = c(first$error, second$error)[1])
}

ending <- function(fit) {
  if (!is.null(fit$error)) {
    stopped_with(fit$error)
  } else if (isTRUE(is.finite(fit$criterion))) {
    "ended at other estimates"
  } else {
    "ended where the Hessian is not positive definite"
  }
}

# glmmTMB warns on loading when TMB has been updated since it was built.
is_installed <- function(name) suppressWarnings(requireNamespace(name, quietly = TRUE))

# Whether a search ended where Python's did. Where the criterion is flat, it need not.
is_same <- function(fit, part) {
  python <- part$fit
  random <- vapply(part$problem$terms, function(term) !is.null(term$unscale), TRUE)
  sds <- function(fit) c(0, unlist(lapply(fit$roots[random], function(x) sqrt(rowSums(x^2)))))
  near <- function(a, b, by) isTRUE(all(abs(a - b) <= by * pmax(1, abs(b))))
  !is.null(fit$criterion) && near(fit$criterion - python$criterion, 0, 2e-4) &&
    near(fit$edf, python$edf, 0.005) && near(sds(fit), sds(python), 0.002)
}

by_record <- function(by_cell, problem) as.matrix(by_cell)[problem$cell, , drop = FALSE]

fit_gam <- function(part, warm) {
  problem <- part$problem
  spec <- part$spec
  active <- names(Filter(function(term) !term$held, problem$terms))
  columns <- lapply(c(problem["fixed"], problem$z[active]), by_record, problem)
  penalties <- lapply(problem$terms[active], function(term) {
    rows <- asplit(term$penalties, 1)
    lapply(rows, function(row) diag(rep(row, each = term$levels), length(row) * term$levels))
  })
  x <- problem$x[problem$x_owner > 0 & problem$free]
  # gam() looks for some of its families' functions on the search path.
  library(mgcv)
  fit <- mgcv::gam(
    reformulate(c("0", "fixed", active), "y"), gam_family(part$kind, spec, warm),
    c(part$data[c("y", "weights", "offset")], columns),
    weights = weights, offset = offset, paraPen = penalties,
    method = if (spec$gcv) "GCV.Cp" else "REML", gamma = spec$gamma,
    control = mgcv::gam.control(epsilon = 1e-9, newton = list(conv.tol = 1e-8)),
    in.out = if (warm) list(sp = exp(x) * spec$dispersion, scale = spec$dispersion)
  )
  dispersion <- if (spec$dispersed) c(if (!spec$gcv) fit$reml.scale, fit$sig2)[1] else 1
  x <- replace(problem$x, problem$x_owner > 0 & problem$free, log(fit$sp / dispersion))
  used <- problem$owner %in% c(0, match(active, names(problem$terms)))
  spread <- function(values) replace(numeric(length(used)), used, values)
  covariance <- fit$Vp * if (spec$dispersed && !spec$fletcher) dispersion / fit$sig2 else 1
  list(
    estimates = spread(coef(fit)), edf = by_term(problem, spread(fit$edf)),
    covariance = function(columns) {
      columns[used, ] <- covariance %*% columns[used, , drop = FALSE]
      columns * used
    },
    criterion = gam_criterion(problem, fit), dispersion = dispersion,
    roots = term_roots(problem, x),
    shape = if (spec$free_shape) fit$family$getTheta(TRUE) else spec$shape
  )
}

gam_family <- function(kind, spec, warm) {
  family <- family_of(kind)$gam
  if (spec$free_shape) family(spec$shape, if (warm) -spec$shape) else family(spec$shape)
}

fit_tmb <- function(part, warm) {
  problem <- part$problem
  unit <- family_of(part$kind)$unit(part$data$y)
  # On a second start, a variance of zero stays there: glmmTMB's Hessian would be singular.
  is_active <- function(term) !term$held && (!warm || max(abs(term$root(term$x))) > 1e-3 * unit)
  active <- which(vapply(problem$terms, is_active, TRUE))
  data <- data.frame(y = part$data$y, w = part$data$weights, exposure = part$data$offset)
  added <- tmb_terms(problem, active)
  data[names(added$data)] <- added$data
  places <- added$places
  fit <- do.call(glmmTMB::glmmTMB, c(
    list(reformulate(c(added$terms, "offset(exposure)"), "y"), data),
    tmb_options(part, active, warm)
  ))
  report <- TMB::sdreport(fit$obj, fit$fit$par, getJointPrecision = length(active) > 0)
  if (!report$pdHess) {
    return(list())
  }
  best <- fit$obj$env$last.par.best
  wanted <- names(best) %in% c("beta", "b")
  joint <- if (length(active) > 0) report$jointPrecision else solve(report$cov.fixed)
  roots <- lapply(problem$terms, function(term) 0 * term$root(term$x))
  roots[active] <- Map(tmb_root, problem$terms[active], glmmTMB::VarCorr(fit)$cond)
  block <- function(root, term) Matrix::kronecker(tcrossprod(root), Matrix::Diagonal(term$levels))
  prior <- Matrix::bdiag(c(list(0 * diag(ncol(problem$fixed))), Map(block, roots, problem$terms)))
  covariance <- function(columns) {
    right <- matrix(0, length(best), ncol(columns))
    right[wanted, ] <- columns[places, ]
    # A level without records has its prior's variance, and no covariance with any other.
    columns <- as.matrix(prior %*% columns)
    columns[places, ] <- as.matrix(Matrix::solve(joint, right))[wanted, ]
    columns
  }
  is_shape <- as.numeric(startsWith(names(best), "betad"))
  with_shape <- as.vector(Matrix::solve(joint, is_shape))
  spread <- function(values) replace(numeric(length(problem$owner)), places, values[wanted])
  list(
    estimates = spread(best), with_shape = c(spread(with_shape), sum(with_shape * is_shape)),
    covariance = covariance, criterion = -fit$fit$objective, roots = roots,
    shape = if (family_of(part$kind)$counts) sigma(fit)
  )
}

# The terms of glmmTMB's formula, their columns, and the places of its coefficients among ours.
tmb_terms <- function(problem, active, tag = "") {
  data <- setNames(list(by_record(problem$fixed, problem)), paste0("fixed", tag))
  terms <- c("0", names(data))
  places <- which(problem$owner == 0)
  for (i in active) {
    at <- problem$rows[[i]]
    at <- list(codes = at$codes[problem$cell], z = by_record(at$z, problem))
    z <- at$z
    structure <- if (is.null(problem$terms[[i]]$penalties)) "us" else "diag"
    if (isTRUE(problem$terms[[i]]$serial)) {
      structure <- "ar1"
      z <- factor(max.col(at$z), seq_len(ncol(at$z)))
    }
    names <- paste0(c("z", "g"), tag, i)
    data[names] <- list(z, factor(at$codes))
    terms <- c(terms, sprintf("%s(0 + %s | %s)", structure, names[1], names[2]))
    own <- matrix(which(problem$owner == i), ncol = ncol(at$z))
    places <- c(places, t(own[sort(unique(at$codes)), , drop = FALSE]))
  }
  list(terms = terms, data = data, places = places)
}

tmb_root <- function(term, covariance) {
  if (isTRUE(term$serial)) {
    rho <- attr(covariance, "correlation")
    return(term$root(c(-2 * log(attr(covariance, "stddev")[1]), atanh(rho[min(2, length(rho))]))))
  }
  t(chol(covariance[, , drop = FALSE]))
}

tmb_options <- function(part, active, warm) {
  spec <- part$spec
  search <- list(rel.tol = 1e-12, sing.tol = 1e-14, iter.max = 999, eval.max = 999)
  # `start` is added only when it has values: glmmTMB 1.1.14 rejects an empty list.
  options <- list(se = FALSE, control = glmmTMB::glmmTMBControl(optCtrl = search))
  family <- family_of(part$kind)
  options$family <- family$tmb()
  if (!spec$dispersed) {
    options$weights <- part$data$weights
  } else if (any(part$data$weights != 1)) {
    options$dispformula <- family$tmb_weights
  }
  if (!is.null(family$psi) && !spec$free_shape) {
    options$start$psi <- family$psi(spec$shape)
    options$map <- list(psi = factor(NA))
  }
  if (warm) {
    options$start$beta <- part$fit$estimates[part$problem$owner == 0]
    options$start$theta <- unlist(lapply(part$problem$terms[active], function(term) {
      if (isTRUE(term$serial)) {
        return(c(-term$x[1] / 2, sinh(term$x[2])))
      }
      root <- term$root(term$x)
      scaled <- t(root / diag(root))
      c(log(rowSums(root^2)) / 2, if (is.null(term$penalties)) scaled[upper.tri(scaled)])
    }), use.names = FALSE)
  }
  options
}
