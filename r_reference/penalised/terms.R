# Random effects and smooths in one form. A term has
#   at(records)  each record's level as `codes`, and its row of `z`; most smooths have one level
#   lines        the columns of z that no penalty touches
#   x, root(x)   its parameters, and a root of the covariance of one level's other coefficients
#   penalties    a diagonal for each parameter, or NULL if the effects are correlated

diagonal_prior <- function(penalties, x) {
  root <- function(x) diag(colSums(penalties * exp(x))^-0.5, ncol(penalties))
  list(penalties = penalties, x = x, root = root)
}

# Like chol(), but the covariance may be singular.
upper_root <- function(covariance) {
  parts <- eigen(covariance, symmetric = TRUE)
  qr.R(qr(sqrt(pmax(parts$values, 0)) * t(parts$vectors), tol = 0))
}

# The parameters are a triangular root, in fifths. The floor keeps a singular covariance proper.
correlated_prior <- function(covariance, floor = 1e-7) {
  upper <- upper_root(covariance)
  free <- upper.tri(upper, diag = TRUE)
  root <- function(x) t(chol(crossprod(replace(upper, free, x / 5)) + diag(floor, nrow(upper))))
  list(x = 5 * upper[free], root = root)
}

evaluate <- function(formula, records) as.list(frame_of(formula, records))

random_term <- function(spec, records) {
  groups <- evaluate(spec$groups, records)
  by_place <- setequal(spec$roles, c("year", "area"))
  # One number for each combination. Renumbering after each column keeps them exact.
  steps <- list()
  locate <- function(groups) {
    codes <- 1
    for (i in seq_along(groups)) {
      own <- match(levels(groups[[i]]), known[[i]])[groups[[i]]]
      codes <- (codes - 1) * length(known[[i]]) + own
      if (i > length(steps)) {
        steps[[i]] <<- if (by_place) seq_len(prod(lengths(known[1:i]))) else unique(codes)
      }
      codes <- match(codes, steps[[i]])
    }
    codes
  }
  known <- lapply(groups, levels)
  codes <- locate(groups)

  frame <- frame_of(spec$slopes, records)
  slopes <- function(at) design_matrix(model.frame(terms(frame), at), factor_levels(frame))
  z <- if (length(frame) > 0) slopes(records) else structure(matrix(1, nrow(records)), assign = 0)
  correlated <- spec$correlated && ncol(z) > 1
  scale <- if (correlated) qr.R(qr(z, tol = 0)) else diag(sqrt(colSums(z^2)), ncol(z))
  scale <- scale / sqrt(nrow(z))
  unscale <- backsolve(scale, diag(ncol(z)))
  covariance <- scale %*% matrix(spec$covariance, ncol(z)) %*% t(scale)
  annual_slope <- identical(spec$roles, "year") && length(frame) > 0
  # A vessel's own trend is catchability, and an area's is abundance.
  trends <- attr(z, "assign") %in% spec$trends & !all(spec$roles %in% c("year", "area"))
  at <- function(at, in_index = FALSE) {
    own <- if (length(frame) > 0) slopes(at) else matrix(1, nrow(at))
    if (in_index) own[, trends] <- rep(colMeans(z[, trends, drop = FALSE]), each = nrow(own))
    list(codes = locate(evaluate(spec$groups, at)), z = own %*% unscale)
  }
  c(
    list(
      at = at, levels = length(steps[[length(steps)]]), lines = logical(ncol(z)), held = spec$held,
      columns = c(all.vars(spec$groups), all.vars(spec$slopes)), unscale = unscale,
      in_index = by_place || annual_slope || spec$random_year ||
        !is_within_years(spec$roles, codes, records$year)
    ),
    if (correlated) {
      correlated_prior(covariance)
    } else {
      diagonal_prior(diag(ncol(z)), -log(diag(covariance)))
    }
  )
}

is_within_years <- function(roles, codes, year) {
  if (any(roles %in% c("year", "time", "trip"))) {
    return(TRUE)
  }
  if (is.null(year) || identical(roles, "vessel") || identical(roles, "area")) {
    return(FALSE)
  }
  mean(!codes %in% codes[year != year[match(codes, codes)]]) >= 0.9
}

# ar1(0 + time | series). Each series is a level, and has an effect at every time.
serial_term <- function(spec, records) {
  term <- random_term(spec, records)
  groups <- evaluate(spec$groups, records)
  times <- levels(groups[[1]])
  series_of <- function(groups) do.call(paste, c(list(character(length(groups[[1]]))), groups[-1]))
  known <- unique(series_of(groups))
  term$at <- function(at, in_index = FALSE) {
    groups <- evaluate(spec$groups, at)
    z <- outer(as.character(groups[[1]]), times, "==") + 0
    list(codes = match(series_of(groups), known), z = z)
  }
  # Each effect is rho times the last, plus an innovation that keeps its variance the same.
  term$root <- function(x) {
    lags <- outer(seq_along(times), seq_along(times), "-")
    innovations <- exp(-x[1] / 2) * c(1, rep(1 / cosh(x[2]), length(times) - 1))
    (lags >= 0) * tanh(x[2])^abs(lags) * rep(innovations, each = length(times))
  }
  term[c("levels", "lines", "unscale", "x", "serial")] <- list(
    length(known), logical(length(times)), diag(1, 1, length(times)),
    c(term$x, atanh(spec$rho)), TRUE
  )
  term
}

# Rounding error decides which two lines mgcv's "cs" shrinks by a tenth and by a hundredth. This
# basis is the same, with the second of them always the line that is zero at the first knot.
steady_shrinkage <- function(object, data, knots) {
  smooth <- mgcv::smooth.construct.cs.smooth.spec(object, data, knots)
  parts <- eigen(smooth$S[[1]], symmetric = TRUE)
  last <- ncol(smooth$X) - 1:0
  lines <- parts$vectors[, last]
  parts$vectors[, last] <- lines %*% qr.Q(qr(lines[1, ]), complete = TRUE)
  smooth$S[[1]] <- parts$vectors %*% (t(parts$vectors) * parts$values)
  smooth
}

mgcv_smooth <- function(spec, points, knots) {
  registerS3method("smooth.construct", "steady.smooth.spec", steady_shrinkage, asNamespace("mgcv"))
  settings <- list(bs = sub("cs", "steady", spec$bs), k = spec$k, m = spec$m[[1]])
  if (spec$kind != "s") settings[c("m", "d")] <- spec[c("m", "d")]
  written <- as.call(c(as.name(spec$kind), lapply(names(points), as.name), settings))
  mgcv::smoothCon(eval(written, asNamespace("mgcv")), points, knots)[[1]]
}

# The penalty of select = TRUE, on the functions that the others leave free and that are centred.
null_space_penalty <- function(smooth, centred) {
  total <- Reduce(`+`, lapply(smooth$S, function(penalty) penalty / max(penalty)))
  vectors <- eigen(total, symmetric = TRUE)$vectors
  free <- vectors[, ncol(vectors) + 1 - seq_len(smooth$null.space.dim), drop = FALSE]
  if (centred && ncol(free) > 0) {
    free <- free %*% qr.Q(qr(crossprod(free, colMeans(smooth$X))), complete = TRUE)[, -1]
  }
  if (ncol(free) > 0) list(tcrossprod(free))
}

# mgcv's basis and penalties, in the coordinates of Python's. `probe` has some points, and Python's
# basis at them. `misfit` is how far the two are from spanning and penalising the same functions.
smooth_basis <- function(spec, records, probe) {
  names <- paste0("v", seq_along(spec$starts))
  cyclic <- !is.na(spec$starts)
  is_random <- identical(spec$bs, "fs")
  wrapped <- function(values) {
    wrap <- function(x, start, period) start + (x - start) %% period
    values[cyclic] <- Map(wrap, values[cyclic], spec$starts[cyclic], spec$periods[cyclic])
    points <- as.data.frame(setNames(lapply(values, as.numeric), names))
    if (is_random) cbind(points, level = factor(1)) else points
  }
  points <- function(at) wrapped(evaluate(spec$variables, at))
  knots <- setNames(Map(function(a, b) c(a, a + b), spec$starts, spec$periods), names)[cyclic]
  smooth <- mgcv_smooth(spec, points(records), knots)

  theirs <- as.matrix(probe[-seq_along(names)])
  own <- mgcv::PredictMat(smooth, wrapped(as.list(probe[seq_along(names)])))
  change <- qr.coef(qr(own, LAPACK = TRUE), theirs)
  misfit <- max(colSums((own %*% change - theirs)^2) / colSums(theirs^2))^0.5
  if (spec$centred) {
    misfit <- max(misfit, abs(colMeans(smooth$X) %*% change) / sqrt(colMeans(theirs^2)))
  }
  wanted <- c(smooth$S, if (spec$select) null_space_penalty(smooth, spec$centred))
  penalties <- matrix(spec$penalties, ncol = ncol(change), byrow = TRUE)
  # Rounding error decides which lines of an "fs" smooth have which of its later penalties.
  groups <- pmin(seq_len(nrow(penalties)), if (is_random) 2 else Inf)
  misfit <- max(misfit, length(wanted) != nrow(penalties))
  for (rows in split(seq_along(groups), groups)) {
    penalty <- crossprod(change, Reduce(`+`, wanted[rows]) %*% change)
    ours <- colSums(penalties[rows, , drop = FALSE])
    penalty <- penalty * sum(ours) / sum(diag(penalty))
    misfit <- max(misfit, abs(penalty - diag(ours, length(ours))) / max(penalty))
    for (i in rows) penalties[i, ] <- diag(penalty) * (penalties[i, ] > 0)
  }
  # The index asks for the same points in every year.
  last <- list(points = points(records), basis = smooth$X %*% change)
  at <- function(at) {
    if (!identical(here <- points(at), last$points)) {
      last <<- list(points = here, basis = mgcv::PredictMat(smooth, here) %*% change)
    }
    last$basis
  }
  list(at = at, penalties = penalties, misfit = misfit, columns = all.vars(spec$variables))
}

smooth_term <- function(spec, basis, records) {
  by <- function(at) if (is.null(spec$by)) 1 else evaluate(spec$by, at)[[1]]
  fitted <- by(records)
  at <- function(at, in_index = FALSE) {
    if (is.factor(fitted)) {
      codes <- match(by(at), sort(as.numeric(levels(fitted)))[spec$levels])
      return(list(codes = replace(codes, is.na(codes), 1), z = basis$at(at) * !is.na(codes)))
    }
    unit <- if (any(fitted != 0)) sqrt(mean(fitted^2)) else 1
    list(codes = rep(1, nrow(at)), z = basis$at(at) * by(at) / unit)
  }
  lines <- colSums(basis$penalties) == 0
  c(
    list(
      at = at, levels = length(spec$levels), lines = lines, held = spec$held, in_index = TRUE,
      misfit = basis$misfit, columns = c(basis$columns, all.vars(spec$by))
    ),
    diagonal_prior(basis$penalties[, !lines, drop = FALSE], spec$x)
  )
}

# Knots come from the component's own records, and levels from all those that will be predicted.
penalised_terms <- function(spec, records, rows, read) {
  own <- rows_of(records, rows)
  bases <- Map(function(s, name) smooth_basis(s, own, read(name)), spec$bases, names(spec$bases))
  lapply(spec$terms, function(term) {
    if (!is.null(term$rho)) {
      return(serial_term(term, records))
    }
    if (is.null(term$basis)) {
      return(random_term(term, records))
    }
    smooth_term(term, bases[[term$basis]], own)
  })
}

# Records by coefficients: the first effect of every level, then the second, and so on.
term_matrix <- function(term, at) {
  filled <- which(at$z != 0, arr.ind = TRUE)
  Matrix::sparseMatrix(
    filled[, 1], at$codes[filled[, 1]] + term$levels * (filled[, 2] - 1),
    x = at$z[filled], dims = c(nrow(at$z), term$levels * ncol(at$z))
  )
}

# What the terms that count as abundance add to predictions, and the gradient of a weighted sum.
predict_effects <- function(effects, population) {
  rows <- lapply(effects, function(term) {
    at <- term$at(population, in_index = TRUE)
    unknown <- is.na(at$codes) | is.na(rowSums(at$z))
    at$z[unknown, ] <- 0
    list(codes = replace(at$codes, unknown, 1), z = at$z)
  })
  added <- function(term, at) rowSums(at$z * term$estimates[at$codes, , drop = FALSE])
  totals <- function(term, at, weights) {
    sums <- 0 * term$estimates
    sums[unique(at$codes), ] <- rowsum(at$z * weights, at$codes, reorder = FALSE)
    sums
  }
  list(
    eta = Reduce(`+`, Map(added, effects, rows), 0),
    gradient = function(weights) unlist(Map(totals, effects, rows, list(weights)), FALSE, FALSE)
  )
}
