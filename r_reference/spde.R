# Matern fields on a triangular mesh (Lindgren, Rue and Lindstrom 2011), with Matrix alone.

# The lumped mass matrix, and the stiffness matrix from the cotangents of the triangles' angles.
finite_elements <- function(vertices, triangles) {
  place <- complex(real = vertices$x, imaginary = vertices$y)
  elements_at(place, cbind(triangles$a, triangles$b, triangles$c))
}

elements_at <- function(place, corners) {
  here <- c(corners)
  left <- c(corners[, c(2, 3, 1)])
  right <- c(corners[, c(3, 1, 2)])
  products <- Conj(place[left] - place[here]) * (place[right] - place[here])
  cotangents <- Re(products) / abs(Im(products))
  links <- sparseMatrix(c(left, right), c(right, left), x = rep(cotangents, 2))
  list(
    place = place,
    corners = corners,
    mass = as.numeric(rowsum(abs(Im(products)) / 6, here)),
    stiffness = (Diagonal(x = rowSums(links)) - links) / 2
  )
}

# Each point's weights on the corners of its triangle: the areas that it makes with the other two.
interpolation <- function(mesh, points) {
  corners <- mesh$corners[points$triangle, , drop = FALSE]
  arms <- matrix(mesh$place[corners], ncol = 3) - complex(real = points$x, imaginary = points$y)
  areas <- Im(Conj(arms[, c(2, 3, 1), drop = FALSE]) * arms[, c(3, 1, 2), drop = FALSE])
  weights <- areas / rowSums(areas)
  if (min(weights) < -1e-8) stop("a position is not in the triangle that Python found for it")
  dims <- c(nrow(arms), length(mesh$place))
  sparseMatrix(c(row(corners)), c(corners), x = c(weights), dims = dims)
}

field_design <- function(mesh, points, years, calendar, spatial) {
  weights <- interpolation(mesh, points)
  yearly <- lapply(calendar, function(year) drop0(weights * (years == year)))
  do.call(cbind, c(if (spatial) list(weights), yearly))
}

# An anisotropic field is isotropic on a map that is squeezed along its longest range.
squeezed <- function(mesh, ratio, bearing) {
  turned <- mesh$place * exp(1i * pi * bearing / 180)
  place <- complex(real = Re(turned) * sqrt(ratio), imaginary = Im(turned) / sqrt(ratio))
  elements_at(place, mesh$corners)
}

unit_precision <- function(mesh, range) {
  kappa <- sqrt(8) / range
  operator <- kappa^2 * Diagonal(x = mesh$mass) + mesh$stiffness
  operator %*% Diagonal(x = 1 / mesh$mass) %*% operator / (4 * pi * kappa^2)
}

field_precision <- function(mesh, own, spatiotemporal) {
  if (!is.null(own$anisotropy_ratio)) {
    mesh <- squeezed(mesh, own$anisotropy_ratio, own$anisotropy_bearing)
  }
  unit <- unit_precision(mesh, own$range_km)
  layers <- if (!is.null(own$spatial_sd)) list(unit / own$spatial_sd^2)
  if (!is.null(own$spatiotemporal_range_km)) {
    unit <- unit_precision(mesh, own$spatiotemporal_range_km)
  }
  if (spatiotemporal != "off") {
    elapsed <- own$calendar - own$calendar[1]
    covariance <- switch(spatiotemporal,
      iid = diag(length(elapsed)),
      ar1 = own$rho^abs(outer(elapsed, elapsed, "-")),
      rw = 1 + outer(elapsed, elapsed, pmin)
    )
    among <- solve(covariance)
    among <- Matrix(among * (abs(row(among) - col(among)) <= 1), sparse = TRUE)
    layers <- c(layers, kronecker(among, unit) / own$spatiotemporal_sd^2)
  }
  bdiag(layers)
}
