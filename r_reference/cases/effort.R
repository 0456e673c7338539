# From the index to fishing power, effective effort and the tuning file.

source("power.R", local = TRUE)
source("tuning.R", local = TRUE)

answer <- function(spec, read) {
  index <- read_series(read("index"))
  totals <- read("totals")
  years <- totals$year
  found <- fishing_power(index, spec, read)
  whole <- setdiff(found$corrected$year, spec$incomplete_years)
  base <- if (is.null(spec$base_year)) min(whole) else spec$base_year
  drift <- function(years) creep_drift(spec, years, base)
  relative <- function(x, years) with_limits(relative_to(x, base), years, drift(years))

  rate <- ifelse(totals$catch > 0, totals$catch / totals$nominal_effort, NA)
  standardisation <- rate / rate[years == base] / relative(index, years)$value
  power <- if (is.null(found$power)) rep(1, length(years)) else relative(found$power, years)$value
  factor <- standardisation * power
  # The nominal CPUE is exact, so the factor is as uncertain as the corrected index.
  against_base <- relative(found$corrected, years)
  spread <- as.matrix(against_base$value / against_base[c("value", "upper", "lower")])
  effort <- totals$nominal_effort * factor
  corrected <- with_limits(centred(found$corrected), years, drift(years))
  own <- with_limits(centred(index), years)
  rbind(
    limited("scaled_index", own[c("value", "lower", "upper")], years),
    values("", "cv", sqrt(exp(own$se^2) - 1), years),
    limited("corrected", corrected[c("value", "lower", "upper")], years),
    describe_power(found, relative, index),
    values("", "standardisation", standardisation, years),
    values("in effort", "power", power, years),
    limited("conversion_factor", factor * spread, years),
    limited("effective_effort", effort * spread, years),
    tuning_values(tuning_fleet(spec, read, totals, effort, corrected$value), spec, read)
  )
}

fishing_power <- function(index, spec, read) {
  if (spec$basis == "none") {
    return(list(corrected = index))
  }
  if (spec$basis == "assumed") {
    found <- assumed_power(index, spec$creep)
    if (isTRUE(spec$creep_sd > 0)) {
      spread <- exp(qnorm(c(0.025, 0.975)) * creep_drift(spec, 1, 0))
      found$creep[c("lower", "upper")] <- 100 * ((1 + spec$creep) * spread - 1)
    }
    return(found)
  }
  read_pair <- function(name) {
    list(
      fleet = read_series(read(paste0(name, "-fleet"))),
      stock = read_series(read(paste0(name, "-stock"))),
      shared = as.matrix(read(paste0(name, "-shared"))), within_cells = TRUE
    )
  }
  pair <- switch(spec$basis,
    survey = side_by_side(index, survey_series(read("survey"))),
    vessels = side_by_side(index, read_series(read("reference"))),
    cells = read_pair("cells")
  )
  # Index vessels that borrow the fleet's allowance for clusters take its degrees of freedom too.
  if (spec$basis == "vessels") {
    pair$stock$covariance <- spec$inflation * pair$stock$covariance
    pair$stock$critical <- max(pair$stock$critical, if (spec$borrows) index$critical)
  }
  estimated_power(index, pair, if (spec$has_curve) read_pair("free") else pair, spec$trend)
}

# The columns are a value and its confidence interval.
limited <- function(quantity, table, years) {
  quantities <- paste0(quantity, c("", "_lower", "_upper"))
  values("", rep(quantities, each = length(years)), c(as.matrix(table)), years)
}

describe_power <- function(found, relative, index) {
  span <- function(x) seq(min(x$year), max(x$year))
  columns <- c("value", "lower", "upper")
  stock <- found$abundance
  rbind(
    if (!is.null(found$power)) {
      limited("power", relative(found$power, span(index))[columns], span(index))
    },
    values("", "creep", found$creep, names(found$creep)),
    values("", "scatter", found$scatter),
    if (!is.null(stock)) {
      limited("reference", with_limits(centred(stock), span(stock))[columns], span(stock))
    }
  )
}

# Its index is numbers per unit of effort, with years down and ages across.
tuning_fleet <- function(spec, read, totals, effort, corrected) {
  fleet <- list(years = totals$year, timing = spec$timing, ages = -1, index = cbind(corrected))
  if (spec$has_ages) {
    caught <- read("numbers")
    ages <- if (is.null(spec$ages)) range(caught$age) else spec$ages
    fleet$ages <- seq(ages[1], ages[2])
    cells <- outer(fleet$years, fleet$ages, paste)
    numbers <- matrix(caught$numbers[match(cells, paste(caught$year, caught$age))], nrow(cells))
    covered <- effort * totals$covered_catch / totals$catch
    fleet$index <- numbers / ifelse(covered > 0, covered, NA)
  }
  fleet
}
