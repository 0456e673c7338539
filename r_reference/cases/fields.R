# A model with random fields, at Python's parameters: its optimum, and its totals over the grid.

suppressMessages(library(Matrix))
source("optimum.R", local = TRUE)
source("roles.R", local = TRUE)
source("spde.R", local = TRUE)
source("families.R", local = TRUE)

answer <- function(spec, read) {
  mesh <- finite_elements(read("vertices"), read("triangles"))
  parts <- Map(at_mode, names(spec$parts), spec$parts, MoreArgs = list(spec, mesh, read))
  logliks <- lapply(names(parts), function(name) {
    part <- parts[[name]]
    values(sub("whole", "", name), c("loglik", "gain"), c(part$loglik, part$gain))
  })
  index <- if (length(spec$years) > 0) totals(parts, spec, mesh, read)
  rbind(do.call(rbind, logliks), index, role_values(covariate_roles(spec, read)))
}

from_triplets <- function(entries, rows, columns) {
  sparseMatrix(entries$i, entries$j, x = entries$x, dims = c(rows, columns))
}

# The fields' columns, in their place among all the columns.
placed <- function(block, before, columns) {
  block %*% sparseMatrix(seq_len(ncol(block)), before + seq_len(ncol(block)),
    x = 1, dims = c(ncol(block), columns)
  )
}

log_det <- function(matrix) as.numeric(determinant(forceSymmetric(matrix))$modulus)

# Python's fit of one component, with R's own criterion there and its test of the optimum.
at_mode <- function(name, own, spec, mesh, read) {
  piece <- function(what) read(paste0(name, "-", what))
  records <- piece("records")
  coefficients <- piece("coefficients")
  b <- coefficients$value
  fields <- field_design(mesh, records, records$year, own$calendar, spec$spatial)
  model <- list(
    piece = piece, records = records, mesh = mesh, spatiotemporal = spec$spatiotemporal,
    design = from_triplets(piece("design"), nrow(fields), length(b)) +
      placed(fields, own$before, length(b)),
    fixed = coefficients$fixed == 1, estimable = coefficients$aliased == 0
  )
  model$free <- (own$reml | !model$fixed) & model$estimable
  joint <- joint_density(model, own)
  factor <- Cholesky(joint$hessian(b), super = NA)
  # If Python's coefficients are not the mode, R's steps towards it change the likelihood.
  criterion <- function(joint, b) laplace_criterion(joint, b, model$free, factor)
  loglik <- criterion(joint, b) + own$reml * sum(model$fixed) * log(2 * pi) / 2
  c(own, list(
    piece = piece, b = b, free = model$free, factor = factor, hessian = joint$hessian,
    loglik = loglik, gain = fields_gain(model, own, b, criterion)
  ))
}

# The log density of the records and the coefficients, at the parameters in `own`.
joint_density <- function(model, own) {
  design <- model$design
  records <- model$records
  field <- field_precision(model$mesh, own, model$spatiotemporal)
  among <- placed(Diagonal(ncol(field)), own$before, ncol(design))
  prior <- from_triplets(model$piece(own$prior), ncol(design), ncol(design)) +
    crossprod(among, field %*% among)
  family <- likelihood(own$kind, records$response, records$weight / own$dispersion, own$shape)
  eta <- function(b) as.numeric(design %*% b) + records$offset
  constant <- (log_det(field) + own$log_determinant) / 2
  list(
    value = function(b) sum(family$loglik(eta(b))) - sum(b * (prior %*% b)) / 2 + constant,
    gradient = function(b) as.numeric(crossprod(design, family$score(eta(b))) - prior %*% b),
    curvature = function(b) family$curvature(eta(b)),
    hessian = function(b, on = model$free) {
      forceSymmetric((crossprod(design, design * family$curvature(eta(b))) + prior)[on, on])
    }
  )
}

# The Laplace approximation over the `free` coefficients. `factor` is of a Hessian nearby.
laplace_criterion <- function(joint, b, free, factor) {
  previous <- Inf
  for (iteration in 1:100) {
    gradient <- joint$gradient(b)[free]
    step <- as.numeric(solve(factor, gradient))
    if (sum(step * gradient) > max(previous / 30, 1e-11)) {
      factor <- Cholesky(joint$hessian(b), super = NA)
      step <- as.numeric(solve(factor, gradient))
    }
    size <- sum(step * gradient)
    b[free] <- b[free] + step
    if (size < 1e-16 || (size < 1e-11 && size > previous / 2)) {
      return(joint$value(b) - log_det(joint$hessian(b)) / 2)
    }
    previous <- size
  }
  stop("the model with fields did not converge in R")
}

# The most that the criterion gains when one parameter moves, or under ML the fixed effects.
fields_gain <- function(model, own, b, criterion) {
  joint <- joint_density(model, own)
  here <- criterion(joint, b)
  h <- own$step
  scaled <- function(name) {
    lapply(exp(c(-h, h)), function(by) setNames(list(own[[name]] * by), name))
  }
  family <- lapply(c("dispersion", "shape")[c(own$dispersed, own$free_shape)], scaled)
  by_parameter <- lapply(c(own$neighbours, family), vapply, function(changes) {
    criterion(joint_density(model, modifyList(own, changes)), b) - here
  }, 0)
  by_effects <- lapply(if (!own$reml) fixed_directions(model, joint, b), function(direction) {
    vapply(c(-h, h), function(step) criterion(joint, b + step * direction) - here, 0)
  })
  # The index vessels borrow the fleet's variances, which can leave nothing to move.
  max(0, vapply(c(by_parameter, by_effects), gain_from, 0, h = h))
}

# Steps of one standard error: towards the joint mode, in the overall level, and in the trend.
fixed_directions <- function(model, joint, b) {
  on <- model$estimable
  weights <- joint$curvature(b) * cbind(1, model$records$year - mean(model$records$year))
  pulls <- cbind(joint$gradient(b), as.matrix(crossprod(model$design, weights)))[on, ]
  steps <- as.matrix(solve(Cholesky(joint$hessian(b, on), super = NA), pulls))
  sizes <- sqrt(colSums(steps * pulls))
  lapply(which(sizes > 0), function(i) replace(0 * b, on, steps[, i] / sizes[i]))
}

totals <- function(parts, spec, mesh, read) {
  places <- read("places")
  n <- length(places$area)
  grids <- lapply(parts, function(part) {
    held <- part$piece("held")
    columns <- length(part$b) + length(held$level)
    list(
      design = t(from_triplets(part$piece("grid"), n * length(spec$years), columns)),
      limits = part$piece("limits")$eta,
      values = c(part$b, held$level),
      # The last columns stand for the average catchability, which depends on the coefficients.
      expand = rbind(Diagonal(length(part$b)), drop0(matrix(held$rows, length(held$level))))
    )
  })
  both <- vapply(seq_along(spec$years), function(i) {
    rows <- (i - 1) * n + seq_len(n)
    year <- Map(function(part, grid) {
      fields <- field_design(mesh, places, rep(spec$years[i], n), part$calendar, spec$spatial)
      design <- t(grid$design[, rows]) + placed(fields, part$before, length(grid$values))
      eta <- as.numeric(design %*% grid$values) + grid$limits[rows]
      list(design = design, expand = grid$expand[, part$free], eta = eta)
    }, parts, grids)
    year_total(parts, year, places$area, spec$years[i] %in% spec$corrected)
  }, c(0, 0))
  final <- both[1 + (length(spec$corrected) > 0), ]
  rbind(
    values("", "uncorrected_total", both[1, ], spec$years),
    values("", "total", both[2, !is.na(both[2, ])], spec$years[!is.na(both[2, ])]),
    if (!anyNA(final)) values("", "index", final / exp(mean(log(final))), spec$years)
  )
}

# The total, and the same corrected for bias.
year_total <- function(parts, year, area, is_corrected) {
  p <- if (is.null(year$presence)) 1 else plogis(year$presence$eta)
  main <- parts[[length(parts)]]
  rate <- function(step) {
    family_of(main$kind)$rate(year[[length(year)]]$eta + step, main$shape, main$effort)
  }
  # The rate's two derivatives, over the rate. Under a log link both are 1.
  slopes <- cbind(rate(0)$slope, (rate(1e-4)$slope - rate(-1e-4)$slope) / 2e-4) / rate(0)$mean
  slopes[is.na(slopes)] <- 0
  mass <- area * p * rate(0)$mean
  mass[is.na(mass)] <- 0
  p[is.na(p)] <- 0
  if (!is_corrected) {
    return(c(sum(mass), NA))
  }
  share <- mass / sum(mass)
  changes <- vapply(names(parts), function(name) {
    if (name == "presence") {
      epsilon_slope(parts[[name]], year[[name]], share * (1 - p), share * (1 - p) * (1 - 2 * p))
    } else {
      epsilon_slope(parts[[name]], year[[name]], share * slopes[, 1], share * slopes[, 2])
    }
  }, 0)
  sum(mass) * c(1, 1 + sum(changes))
}

# With epsilon times the total added to the joint log-likelihood, the mode moves and the Hessian
# changes. The slope of -log|H| / 2, by differences, is the correction. `first` and `second` are
# the total's derivatives along each place's linear predictor.
epsilon_slope <- function(part, at, first, second) {
  gradient <- crossprod(at$expand, crossprod(at$design, first))
  curvature <- crossprod(at$expand, crossprod(at$design, at$design * second) %*% at$expand)
  direction <- as.numeric(solve(part$factor, as.numeric(gradient)))
  tilted <- function(e) {
    part$b[part$free] <- part$b[part$free] + e * direction
    log_det(part$hessian(part$b) - e * curvature)
  }
  slope <- function(epsilon) (tilted(-epsilon) - tilted(epsilon)) / (4 * epsilon)
  # A long step escapes rounding error, but a large correction curves within it.
  rough <- slope(3e-3)
  if (abs(rough) < 0.5) rough else slope(3e-4 / abs(rough))
}
