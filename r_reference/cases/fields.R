# A model with random fields, at Python's parameters: its likelihood and its totals over the grid.

suppressMessages(library(Matrix))
source("spde.R", local = TRUE)
source("families.R", local = TRUE)

answer <- function(spec, read) {
  mesh <- finite_elements(read("vertices"), read("triangles"))
  parts <- Map(at_mode, names(spec$parts), spec$parts, MoreArgs = list(spec, mesh, read))
  logliks <- lapply(names(parts), function(name) {
    values(sub("whole", "", name), "loglik", parts[[name]]$loglik)
  })
  rbind(do.call(rbind, logliks), if (length(spec$years) > 0) totals(parts, spec, mesh, read))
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

# The Laplace approximation, over the coefficients that are integrated out.
at_mode <- function(name, own, spec, mesh, read) {
  piece <- function(what) read(paste0(name, "-", what))
  records <- piece("records")
  b <- piece("coefficients")$value
  fixed <- piece("coefficients")$fixed == 1
  free <- (own$reml | !fixed) & piece("coefficients")$aliased == 0
  fields <- field_design(mesh, records, records$year, own$calendar, spec$spatial)
  design <- from_triplets(piece("design"), nrow(fields), length(b)) +
    placed(fields, own$before, length(b))
  field <- field_precision(mesh, own, spec$spatiotemporal)
  among <- placed(Diagonal(ncol(field)), own$before, length(b))
  prior <- from_triplets(piece("prior"), length(b), length(b)) + crossprod(among, field %*% among)
  family <- likelihood(own$kind, records$response, records$weight / own$dispersion, own$shape)
  eta <- function(b) as.numeric(design %*% b) + records$offset
  hessian <- function(b) (crossprod(design, design * family$curvature(eta(b))) + prior)[free, free]
  factor <- Cholesky(forceSymmetric(hessian(b)), super = NA)
  fit <- c(own, list(piece = piece, b = b, free = free, factor = factor, hessian = hessian))
  # If Python's coefficients are not the mode, this step changes the likelihood.
  gradient <- crossprod(design, family$score(eta(b))) - prior %*% b
  b[free] <- b[free] + as.numeric(solve(factor, as.numeric(gradient)[free]))
  determinants <- log_det(hessian(b)) - log_det(field) - own$log_determinant
  loglik <- sum(family$loglik(eta(b))) -
    (sum(b * (prior %*% b)) + determinants - own$reml * sum(fixed) * log(2 * pi)) / 2
  c(fit, loglik = loglik)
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
  mass <- area * p * exp(year[[length(year)]]$eta)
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
      epsilon_slope(parts[[name]], year[[name]], share, share)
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
