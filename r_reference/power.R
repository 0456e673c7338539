# Fishing power P = I / A, creep, and the corrected index I / P. docs/methods.md has the equations.

source("series.R", local = TRUE)

assumed_power <- function(index, rate) {
  years <- seq(min(index$year), max(index$year))
  gain <- function(year) log(1 + rate) * (year - years[1])
  corrected <- index
  corrected$log <- index$log - gain(index$year)
  list(
    power = series(years, gain(years), diag(0, length(years))), corrected = corrected,
    creep = c(estimate = 100 * rate, lower = NA, upper = NA)
  )
}

# A year without an error gets the largest of the others.
survey_series <- function(survey) {
  survey <- survey[which(survey$index > 0), ]
  se <- ifelse(is.na(survey$se_log), max(0, survey$se_log, na.rm = TRUE), survey$se_log)
  series(survey$year, log(survey$index), diag(se^2, length(se)))
}

# The fleet's series and the stock's in the years that both have. `shared` is the covariance of
# the whole index with the first.
side_by_side <- function(index, reference) {
  years <- intersect(index$year, reference$year)
  list(
    fleet = in_years(index, years), stock = in_years(reference, years),
    shared = index$covariance[, match(years, index$year), drop = FALSE]
  )
}

ratio_of <- function(pair) {
  series(
    pair$fleet$year, pair$fleet$log - pair$stock$log,
    pair$fleet$covariance + pair$stock$covariance, max(pair$fleet$critical, pair$stock$critical)
  )
}

# The interval is no narrower than the years' own errors give.
creep_of <- function(annual) {
  slope <- slope_on(annual, annual$year - annual$year[1])
  own <- sqrt(max(0, slope$weights %*% annual$covariance %*% slope$weights))
  slope$se <- max(slope$se, own * qnorm(0.975) / slope$critical)
  slope$limits <- slope$estimate + c(-1, 1) * slope$critical * slope$se
  slope
}

# `free` is the pair with an effect for each year, where a model has a curve in year.
estimated_power <- function(index, pair, free, trend) {
  annual <- ratio_of(free)
  slope <- if (length(annual$year) > 2) creep_of(annual)
  found <- if (trend == "linear") {
    linear_power(index, pair, free$stock, slope)
  } else {
    list(power = ratio_of(pair), corrected = abundance(index, pair))
  }
  logs <- c(estimate = slope$estimate, lower = slope$limits[1], upper = slope$limits[2])
  rates <- if (!is.null(slope)) 100 * expm1(logs)
  c(found, list(creep = rates, scatter = slope$scatter, abundance = abundance(index, pair)))
}

# The index less power, which is the stock's own series unless the two were compared within cells.
abundance <- function(index, pair) {
  if (!isTRUE(pair$within_cells)) {
    return(pair$stock)
  }
  power <- ratio_of(pair)
  own <- in_years(index, power$year)
  shared <- pair$shared[match(power$year, index$year), ]
  covariance <- own$covariance + power$covariance - shared - t(shared)
  series(power$year, own$log - power$log, covariance, power$critical)
}

linear_power <- function(index, pair, stock, slope) {
  years <- seq(min(index$year), max(index$year))
  line <- years - years[1]
  time <- index$year - years[1]
  # A year's departure from the line is an error of the fleet's, and the slope shares in both.
  scatter <- slope$scatter^2
  with_slope <- (pair$shared + scatter * outer(index$year, stock$year, "==")) %*% slope$weights
  annual <- pair$fleet$covariance + stock$covariance + diag(scatter, length(stock$year))
  covariance <- index$covariance + diag(scatter, length(time)) +
    tcrossprod(time) * c(slope$weights %*% annual %*% slope$weights) -
    tcrossprod(time, with_slope) - tcrossprod(with_slope, time)
  list(
    power = series(years, slope$estimate * line, tcrossprod(line) * slope$se^2, slope$critical),
    corrected = series(
      index$year, index$log - slope$estimate * time, covariance, max(slope$critical, index$critical)
    )
  )
}
