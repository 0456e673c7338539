# From the records' catches and each age's series to the indices at age and the tuning file.

source("series.R", local = TRUE)
source("tuning.R", local = TRUE)

answer <- function(spec, read) {
  records <- read("records")
  numbers <- numbers_at_age(spec, records, read)
  known <- complete.cases(numbers)
  by_year <- function(x) {
    sums <- rowsum(as.matrix(x)[known, , drop = FALSE], records$year[known])
    sums[match(spec$years, rownames(sums)), , drop = FALSE]
  }
  caught <- by_year(numbers)
  power <- if (!is.null(spec$base_year)) relative_to(read_series(read("power")), spec$base_year)
  table <- do.call(rbind, lapply(colnames(numbers), function(age) {
    cbind(year = spec$years, age = as.numeric(age), at_age(spec, read, age, caught[, age], power))
  }))
  cells <- paste(table$year, "age", table$age)
  table$nominal <- c(caught / c(by_year(records$effort)))
  table$positive <- pmax(c(by_year((numbers > 0) + 0)), 0, na.rm = TRUE)
  fitted <- table$age %in% names(spec$levels) & !is.na(c(caught))
  columns <- setdiff(names(table), c("year", "age"))
  rbind(
    values("at age", rep(columns, each = nrow(table)), unlist(table[columns]), cells),
    values("", "fitted_numbers", c(caught)[fitted], cells[fitted]),
    consistency(table, spec$plus_group),
    tuning_values(tuning_fleet(spec, table), spec, read)
  )
}

# Records down and ages across, with NA in a record that cannot be aged.
numbers_at_age <- function(spec, records, read) {
  numbers <- do.call(cbind, records[paste0("catch", seq_len(spec$catches))])
  numbers[which(numbers < 0)] <- NA
  if (!is.null(spec$unsampled)) numbers <- fill_unsampled(numbers, records, spec$unsampled)
  ages <- spec$column_ages
  if (is.null(ages)) {
    key <- read("key")
    ages <- sort(unique(key$age))
    numbers <- by_key(numbers, records, key, ages)
  }
  t(rowsum(t(numbers), pmin(ages, min(spec$plus_group, Inf))))
}

# A catch with no fish at any age gets zeros, or its year's numbers per unit weight.
fill_unsampled <- function(numbers, records, how) {
  catch <- records[["catch"]]
  unsampled <- catch > 0 & rowSums(numbers, na.rm = TRUE) == 0
  sampled <- catch > 0 & !unsampled & complete.cases(numbers)
  for (year in unique(records$year[unsampled])) {
    own <- records$year == year
    per_weight <- colSums(numbers[own & sampled, , drop = FALSE]) / sum(catch[own & sampled])
    filled <- own & unsampled
    numbers[filled, ] <- if (how == "zero") 0 else outer(catch[filled], per_weight)
    if (how == "raise" && !any(own & sampled)) numbers[own, ] <- NA
  }
  numbers
}

by_key <- function(landings, records, key, ages) {
  period <- function(x) paste(x$year, if (!is.null(key$quarter)) x$quarter)
  periods <- ifelse(complete.cases(landings), period(records), NA)
  numbers <- matrix(NA_real_, nrow(landings), length(ages))
  for (own in split(key, period(key))) {
    rows <- which(periods == period(own)[1])
    per_weight <- matrix(0, ncol(landings), length(ages))
    per_weight[cbind(own$grade, match(own$age, ages))] <- own$numbers
    landed <- colSums(landings[rows, , drop = FALSE]) > 0
    if (isTRUE(all(rowSums(per_weight)[landed] > 0))) {
      numbers[rows, ] <- landings[rows, landed, drop = FALSE] %*% per_weight[landed, , drop = FALSE]
    }
  }
  numbers
}

at_age <- function(spec, read, age, caught, power) {
  columns <- c("index", "se_log", "lower", "upper")
  columns <- c(columns, "corrected", paste0("corrected_", columns[-1]))
  table <- as.data.frame(matrix(NA_real_, length(caught), 8, dimnames = list(NULL, columns)))
  if (!age %in% names(spec$levels)) {
    return(table)
  }
  own <- read_series(read(paste0("age-", age)))
  own$log <- own$log + log(spec$levels[[age]])
  table[1:4] <- with_limits(own, spec$years)
  drift <- creep_drift(spec, spec$years, spec$base_year)
  table[5:8] <- with_limits(corrected(own, power, spec$scatter), spec$years, drift)
  table$index[caught %in% 0] <- 0
  table$corrected[caught %in% 0 & (is.null(power) | spec$years %in% power$year)] <- 0
  table
}

corrected <- function(own, power, scatter) {
  if (is.null(power)) {
    return(own)
  }
  years <- intersect(own$year, power$year)
  own <- in_years(own, years)
  power <- in_years(power, years)
  covariance <- own$covariance + power$covariance + diag(scatter^2, length(years))
  both <- series(years, own$log - power$log, covariance, max(own$critical, power$critical))
  modifyList(centred(both), both["log"])
}

consistency <- function(table, plus_group) {
  cells <- table[which(table$corrected > 0 & !table$age %in% plus_group), ]
  later <- cells
  later[c("year", "age")] <- later[c("year", "age")] - 1
  pairs <- merge(cells, later, by = c("year", "age"))
  cohorts <- Filter(function(own) nrow(own) >= 4, split(pairs, pairs$age))
  forms <- c(nominal = "nominal", standardised = "index", corrected = "corrected")
  do.call(rbind, lapply(names(forms), function(form) {
    both <- paste0(forms[[form]], c(".x", ".y"))
    found <- vapply(cohorts, function(own) cor(log(own[both]))[1, 2], 0)
    values(form, "consistency", found, names(cohorts))
  }))
}

tuning_fleet <- function(spec, table) {
  span <- range(if (is.null(spec$tuned_ages)) table$age else spec$tuned_ages)
  ages <- seq(span[1], span[2])
  at <- match(outer(spec$years, ages, paste), paste(table$year, table$age))
  list(years = spec$years, timing = spec$timing, ages = ages, index = table$corrected[at])
}
