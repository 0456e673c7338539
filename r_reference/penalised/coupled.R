# Components that share one likelihood: zero inflation, the Poisson link and a dispersion formula.
#
# The linear predictors are stacked, and below them the sum of each pair. With weights for those
# rows that reproduce each record's Hessian, laplace.R can treat them as one long predictor.

# `main` is as at_variances() takes it, and `formulas` has those of the other components by name.
fit_coupled <- function(main, name, formulas, specs, records, read) {
  own <- rows_of(records, main$rows)
  others <- Map(auxiliary_part, names(formulas), formulas, list(main), list(own))
  parts <- c(setNames(list(main), name), others)
  parts <- Map(with_problem, parts, specs[names(parts)], list(records), list(read))
  problem <- joint_problem(parts)
  found <- mode_fit(problem, unlist(lapply(parts, `[[`, "start"), use.names = FALSE))
  reference <- if (parts[[1]]$spec$reference) reference_loglik(parts)
  for (i in rev(seq_along(parts))) {
    part <- parts[[i]]
    own <- problem$term_part == i
    part$problem$natural <- part$problem$natural %*% problem$selections[[i]]
    part[c("sandwich", "gain")] <- found[c("sandwich", "gain")]
    fit <- modifyList(found$fit, list(edf = found$fit$edf[own]))
    fit$roots <- found$fit$roots[own]
    if (i == 1) part$auxiliaries <- parts[-1]
    parts[[i]] <- with_fit(part, fit)
  }
  parts[[1]]$reference <- reference
  c(parts[-1], parts[1])
}

auxiliary_part <- function(name, formula, main, records) {
  frame <- frame_of(formula, records)
  part <- main[c("kind", "rows", "roles", "finite", "joint", "sparse")]
  part <- with_design(c(part, list(terms = attr(frame, "terms"), is_auxiliary = TRUE)), frame)
  is_logged <- isTRUE(family_of(main$kind)$logged)
  part$rate <- switch(name,
    zero = function(eta, ...) list(mean = plogis(-eta), slope = -dlogis(eta)),
    number = log_rate,
    dispersion = function(eta, ...) {
      if (!is_logged) {
        return(list(mean = replace(eta, TRUE, 1), slope = replace(eta, TRUE, 0)))
      }
      half <- exp(eta) / mean(records$weight) / 2
      list(mean = exp(half), slope = exp(half) * half)
    }
  )
  part
}

# The log density in `eta` and the other components' names. `none` is 1 for a catch of zero.
coupled_density <- function(family, others) {
  density <- family$density
  if ("number" %in% others) {
    groups <- quote(exp(number + offset))
    chance <- bquote(log(-expm1(-.(groups))))
    size <- with_names(density, eta = bquote(eta + number - .(chance)), y = quote(y + none))
    density <- bquote((1 - none) * (weight * .(chance) + .(size)) - none * weight * .(groups))
  }
  if ("zero" %in% others) {
    count <- with_names(density, w = 1)
    density <- bquote(
      w * ((1 - none) * .(count) + none * log(exp(zero) + exp(.(count))) - log1p(exp(zero)))
    )
  }
  if (!"dispersion" %in% others) {
    return(density)
  }
  if (family$counts) {
    return(with_names(density, shape = quote(exp(dispersion))))
  }
  with_names(density, w = quote(weight * exp(-dispersion)))
}

# As a family's likelihood(), but over the stacked rows, and with `skew`.
coupled_likelihood <- function(family, others, data, dispersion, shape) {
  n <- length(data$y)
  k <- 1 + length(others)
  values <- list(
    y = data$y, none = as.numeric(data$y == 0), weight = data$weights, offset = data$offset,
    w = data$weights / dispersion, shape = shape
  )
  symbolic <- differentiated(coupled_density(family, others), c("eta", others), values)
  series <- series_terms(family, values)
  at <- function(eta) {
    etas <- setNames(split(eta[seq_len(n * k)], rep(seq_len(k), each = n)), c("eta", others))
    series(symbolic(etas), etas$dispersion)
  }
  curvature <- function(eta) {
    hessian <- attr(at(eta), "hessian")
    alone <- lapply(seq_len(k), function(i) rowSums(hessian[, i, ]) - 2 * hessian[, i, i])
    c(unlist(alone), -apply(combn(k, 2), 2, function(pair) hessian[, pair[1], pair[2]]))
  }
  skew <- function(eta, variances) {
    slopes <- lapply(seq_len(k), function(i) {
      size <- 1e-4 * if (i == 1) family$unit(data$y) else 1
      step <- replace(0 * eta, (i - 1) * n + seq_len(n), size)
      rowSums(matrix((curvature(eta + step) - curvature(eta - step)) * variances, n)) / (2 * size)
    })
    c(unlist(slopes), numeric(length(eta) - n * k))
  }
  list(
    loglik = function(eta) c(at(eta)), curvature = curvature, skew = skew,
    score = function(eta) c(attr(at(eta), "gradient"), numeric(length(eta) - n * k))
  )
}

# A function that adds the terms which a Tweedie density's expression lacks. They depend on the
# dispersion's predictor alone, and are differentiated along it by differences.
series_terms <- function(family, values, h = 1e-3) {
  last <- NULL
  terms <- function(dispersion) {
    own <- family$likelihood(values$y, values$weight * exp(-dispersion), values$shape)
    level <- rep(log(mean(values$y)), length(dispersion))
    own$loglik(level) - own$kernel(level)
  }
  function(value, dispersion) {
    if (is.null(family$psi)) {
      return(value)
    }
    if (!identical(dispersion, last$dispersion)) {
      last <<- list(dispersion = dispersion, at = lapply(c(-h, 0, h), function(step) {
        terms(dispersion + step)
      }))
    }
    at <- last$at
    attr(value, "gradient")[, 2] <- attr(value, "gradient")[, 2] + (at[[3]] - at[[1]]) / (2 * h)
    bend <- (at[[1]] - 2 * at[[2]] + at[[3]]) / h^2
    attr(value, "hessian")[, 2, 2] <- attr(value, "hessian")[, 2, 2] + bend
    value + at[[2]]
  }
}

# One problem from those of the components. All their fixed coefficients come first.
joint_problem <- function(parts) {
  problems <- unname(lapply(parts, `[[`, "problem"))
  main <- problems[[1]]
  each <- function(f) unlist(lapply(seq_along(problems), function(i) f(problems[[i]], i)))
  sets <- c(as.list(seq_along(parts)), combn(length(parts), 2, simplify = FALSE))
  stacked <- lapply(seq_along(problems), function(i) {
    present <- vapply(sets, function(set) as.numeric(i %in% set), 0)
    own <- Matrix::t(problems[[i]]$columns[, problems[[i]]$cell, drop = FALSE])
    Matrix::kronecker(as_sparse(cbind(present)), own)
  })
  before <- cumsum(c(0, each(function(problem, i) length(problem$terms))))
  owner <- each(function(problem, i) problem$owner + before[i] * (problem$owner > 0))
  turn <- order(owner)
  part_of <- each(function(problem, i) rep(i, length(problem$owner)))
  columns <- as_sparse(columnwise(stacked)[, turn, drop = FALSE])
  of_terms <- function(name) each(function(problem, i) problem[[name]][problem$x_owner > 0])
  others <- names(parts)[-1]
  terms <- do.call(c, lapply(problems, `[[`, "terms"))
  offset <- c(main$data$offset, numeric(nrow(columns) - length(main$data$y)))
  list(
    data = replace(main$data, "offset", list(offset)), kind = main$kind, spec = main$spec,
    reml = FALSE, log_volume = 0, owner = owner[turn], columns = Matrix::t(columns),
    factorise = factoriser(Matrix::t(columns), owner[turn], terms),
    fixed = columns[, owner[turn] == 0, drop = FALSE], cell = seq_along(offset), pooled = identity,
    terms = terms, lines = each(function(problem, i) problem$lines),
    term_part = rep(seq_along(parts), diff(before)),
    x = c(of_terms("x"), tail(main$x, 2)), free = c(of_terms("free"), tail(main$free, 2)),
    x_owner = c(each(function(problem, i) head(problem$x_owner, -2) + before[i]), 0, 0),
    selections = lapply(seq_along(parts), function(i) {
      as_sparse(Matrix::Diagonal(length(turn)))[part_of == i, turn, drop = FALSE]
    }),
    likelihood = function(dispersion, shape) {
      coupled_likelihood(family_of(main$kind), others, main$data, dispersion, shape)
    }
  )
}

# The log-likelihood that glmmTMB reaches by its own search, or NULL.
reference_loglik <- function(parts) {
  if (!is_installed("glmmTMB")) {
    return(NULL)
  }
  main <- parts[[1]]
  data <- data.frame(y = main$data$y, w = main$data$weights, exposure = main$data$offset)
  sides <- list()
  for (name in names(parts)) {
    problem <- parts[[name]]$problem
    added <- tmb_terms(problem, which(!vapply(problem$terms, `[[`, TRUE, "held")), name)
    data[names(added$data)] <- added$data
    sides[[name]] <- added$terms
  }
  options <- tmb_options(main, NULL, warm = FALSE)
  if (!is.null(sides$zero)) options$ziformula <- reformulate(sides$zero)
  if (!is.null(sides$dispersion)) options$dispformula <- reformulate(sides$dispersion)
  call <- c(list(reformulate(c(sides[[1]], "offset(exposure)"), "y"), data), options)
  # Its search is a second opinion, and it may fail where a coefficient is infinite.
  tryCatch(
    -suppressWarnings(suppressMessages(do.call(glmmTMB::glmmTMB, call)))$fit$objective,
    error = function(e) NULL
  )
}
