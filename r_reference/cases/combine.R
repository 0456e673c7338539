# One index from several series, by lm() with a factor for year and one for series.

source("series.R", local = TRUE)

answer <- function(spec, read) {
  given <- lapply(seq_len(spec$n), function(i) centred(read_series(read(paste0("series-", i)))))
  rows <- do.call(rbind, lapply(seq_along(given), function(i) {
    one <- given[[i]]
    variance <- pmax(diag(one$covariance), 1e-24) / (1 - 1 / length(one$year))
    data.frame(series = i, year = one$year, log = one$log, variance)
  }))
  covariance <- matrix(0, nrow(rows), nrow(rows))
  for (i in seq_along(given)) {
    covariance[rows$series == i, rows$series == i] <- given[[i]]$covariance
  }
  design <- model.matrix(~ 0 + factor(year) + factor(series), rows)
  residual <- qr.Q(qr(design), complete = TRUE)[, -seq_len(ncol(design)), drop = FALSE]
  drift <- read("drift")$drift
  errors <- crossprod(residual, (covariance + tcrossprod(drift)) %*% residual)
  z <- crossprod(residual, rows$log)
  extra <- extra_variance(z, errors)
  weight <- row_weights(spec, read, rows$series, rows$variance + extra)

  # The index is linear in the series, so fitting each unit vector gives its coefficients.
  years <- sort(unique(rows$year))
  fit <- lm.wfit(design, diag(nrow(rows)), weight / max(weight), tol = 1e-12)
  by_year <- scale(coef(fit)[seq_along(years), ], scale = FALSE)
  joined <- series(rows$year, rows$log, covariance + diag(extra, nrow(rows)))
  variance <- sum(diag(by_year %*% joined$covariance %*% t(by_year))) / sum(by_year^2)
  own <- max(vapply(given, function(one) one$critical, 0))
  joined$critical <- multiplier(z, errors, extra, variance, own)
  shared <- drop(by_year %*% drift)
  # An error in the rate of creep counts from the earliest base year, where a series has none.
  is_base <- drift == 0 & rows$series %in% rows$series[drift != 0]
  base <- if (any(is_base)) min(rows$year[is_base]) else years[1]
  index <- with_limits(transformed(joined, by_year, years), years, shared - shared[years == base])
  rbind(
    values("", "index", index$value, years), values("", "se_log", index$se, years),
    values("", "lower", index$lower, years), values("", "upper", index$upper, years),
    values("", "extra_sd", sqrt(extra))
  )
}

sum_of_squares <- function(z, errors, extra) {
  drop(crossprod(z, solve(errors + diag(extra + 1e-24, length(z)), z, tol = 0)))
}

# The variance at which the generalised residual sum of squares equals its degrees of freedom.
extra_variance <- function(z, errors) {
  df <- length(z)
  if (df == 0) {
    return(0)
  }
  excess <- function(v) sum_of_squares(z, errors, v) - df
  if (excess(0) <= 0) 0 else uniroot(excess, c(0, 2 * mean(z^2)), tol = 1e-18)$root
}

# Knapp and Hartung's, but no less than that of the series' own errors.
multiplier <- function(z, errors, extra, variance, own) {
  if (length(z) == 0) {
    return(own)
  }
  t <- qt(0.975, min(length(z), interval_df(variance, extra, errors)))
  scale <- sqrt(sum_of_squares(z, errors, extra) / length(z))
  max(scale * t, own)
}

# Satterthwaite's, and more as the extra variance vanishes.
interval_df <- function(variance, extra, errors) {
  if (extra == 0) {
    return(Inf)
  }
  information <- sum(diag(solve(errors + diag(extra, nrow(errors)), tol = 0)))
  (variance * information)^2 / nrow(errors) * sqrt(variance / extra)
}

row_weights <- function(spec, read, series, variance) {
  if (is.numeric(spec$weights)) {
    return(spec$weights[series])
  }
  mean_catch <- function(i) {
    records <- read(paste0("records-", i))
    records <- records[which(records$catch > 0), ]
    mean(tapply(records$catch, records$year, sum))
  }
  switch(spec$weights,
    "inverse-variance" = 1 / variance,
    equal = rep(1, length(series)),
    catch = vapply(seq_len(spec$n), mean_catch, 0)[series]
  )
}
