# A series is a list of years, logs, their covariance, and the multiplier for 95% confidence
# intervals.

series <- function(year, log, covariance, critical = qnorm(0.975)) {
  list(year = year, log = log, covariance = as.matrix(covariance), critical = critical)
}

# From a table of year, log and critical, and then the columns of the covariance.
read_series <- function(table) {
  series(table$year, table$log, unname(as.matrix(table[-(1:3)])), table$critical[1])
}

transformed <- function(x, weights, year = x$year) {
  series(year, drop(weights %*% x$log), weights %*% x$covariance %*% t(weights), x$critical)
}

in_years <- function(x, years) transformed(x, outer(years, x$year, "==") + 0, years)

centred <- function(x) transformed(x, diag(length(x$year)) - 1 / length(x$year))

relative_to <- function(x, base) {
  transformed(x, sweep(diag(length(x$year)), 2, x$year == base))
}

# A row for each of `years`, which is NA where the series has none. `drift` is a further error
# in each of them.
with_limits <- function(x, years, drift = 0) {
  at <- match(years, x$year)
  value <- exp(x$log[at])
  se <- sqrt(pmax(diag(x$covariance), 0)[at] + drift^2)
  data.frame(value, se, lower = value / exp(x$critical * se), upper = value * exp(x$critical * se))
}

# The slope on the first column of `predictors`, by generalised least squares on the differences
# between years. The scatter is Paule and Mandel's, and the error Knapp and Hartung's.
slope_on <- function(x, predictors) {
  predictors <- as.matrix(predictors)
  df <- length(x$log) - 1 - ncol(predictors)
  contrasts <- t(contr.helmert(length(x$log)))
  contrasts <- contrasts / sqrt(rowSums(contrasts^2))
  errors <- eigen(contrasts %*% x$covariance %*% t(contrasts), symmetric = TRUE)
  fit <- function(variance) {
    whiten <- t(errors$vectors) %*% contrasts / sqrt(pmax(errors$values, 1e-24) + variance)
    design <- qr(whiten %*% predictors, tol = 0)
    list(
      weights = qr.coef(design, whiten)[1, ], unscaled = chol2inv(qr.R(design))[1, 1],
      scale = sum(qr.resid(design, whiten %*% x$log)^2) / df
    )
  }
  variance <- 0
  if (fit(0)$scale > 1) {
    most <- 2 * sum((x$log - mean(x$log))^2) / df
    variance <- uniroot(function(v) fit(v)$scale - 1, c(0, most), tol = 1e-18)$root
  }
  best <- fit(variance)
  estimate <- sum(best$weights * x$log)
  se <- sqrt(best$scale * best$unscaled)
  critical <- qt(0.975, df)
  list(
    estimate = estimate, se = se, limits = estimate + c(-1, 1) * critical * se,
    critical = critical, scatter = sqrt(variance), weights = best$weights
  )
}

# The error that an uncertain rate of creep has built up since the base year, on the log scale.
creep_drift <- function(spec, years, base) {
  if (is.null(spec$creep_sd)) 0 else (years - base) * spec$creep_sd / (1 + spec$creep)
}
