# From the fleet's records to those that each model fits, and to the annual totals.
# A set of records is a vector of row numbers, so that millions are not copied.

answer <- function(spec, read) {
  records <- read("records")
  is_index_vessel <- rep(FALSE, length(records$year))
  is_index_vessel[records$vessel %in% spec$index_vessels] <- TRUE
  fitted <- lapply(seq_along(spec$models), function(i) {
    model <- spec$models[[i]]
    own <- is_index_vessel == model$of_index_vessels
    fitted_rows(records, own, model, spec, read(sprintf("left-out-%d", i)))
  })
  totals <- annual_totals(records, which(!is_index_vessel))
  covered <- switch(spec$covers,
    totals = totals$catch,
    fitted = sum_by(records$catch[fitted[[1]]], records$year[fitted[[1]]], totals$year),
    all = annual_totals(records, seq_along(records$year), totals$year)$complete_catch,
    except_index_vessels = totals$complete_catch
  )
  removed <- attr(fitted[[1]], "removed")
  aliases <- sprintf("m%d", seq_along(fitted))
  rbind(
    values("", "not_selected", removed, names(removed)),
    do.call(rbind, Map(describe_fitted, fitted, aliases, spec$models, list(records))),
    values("", "catch", totals$catch, totals$year),
    values("", "nominal_effort", totals$nominal_effort, totals$year),
    values("", "covered_catch", covered, totals$year)
  )
}

fitted_rows <- function(records, own, model, spec, left_out) {
  own[left_out$record[left_out$later == 0]] <- FALSE
  rows <- which(own & records$catch >= 0 & records$effort > 0)
  removed <- c()
  rules <- c(list(where = spec$where)[!is.null(spec$where)], spec$rules)
  if (model$of_index_vessels) rules <- list()
  for (rule in names(rules)) {
    kept <- rows[which(meets(rule, rules[[rule]], records, rows))]
    removed[rule] <- length(rows) - length(kept)
    rows <- kept
  }
  rows <- rows[!rows %in% left_out$record]
  rows <- rows[records$year[rows] <= max(records$year) - spec$drop_last_years]
  if (model$drops_zeros) rows <- rows[records$catch[rows] > 0]
  structure(rows, removed = removed)
}

# Unlike %in%, this leaves a missing value unknown.
among <- function(x, wanted) (x %in% wanted) | (is.na(x) & NA)

meets <- function(rule, setting, records, rows) {
  if (rule == "where") {
    return(eval(setting, records)[rows])
  }
  catch <- records$catch[rows]
  if (rule == "min_species_share") {
    total <- records$total_catch[rows]
    return(catch > 0 & total >= 0 & catch >= (setting - 1e-12) * total)
  }
  # Vessel 0 stands for none, and meets no rule on vessels.
  vessel <- records$vessel[rows]
  vessels <- max(vessel)
  years_fished <- function() {
    year <- records$year[rows] - min(records$year)
    tabulate(unique(year * (vessels + 1) + vessel) %% (vessels + 1), vessels)
  }
  passes <- switch(rule,
    every_year = years_fished() == length(unique(records$year[rows])),
    min_years = years_fished() >= setting,
    min_records = tabulate(vessel, vessels) >= setting,
    min_catch_share = sum_by(catch, vessel, seq_len(vessels)) >= setting * sum(catch)
  )
  c(FALSE, passes)[vessel + 1]
}

# NA for a group without any value.
sum_by <- function(x, group, groups) {
  sums <- rowsum(x, group)
  sums[match(groups, as.numeric(rownames(sums)))]
}

describe_fitted <- function(rows, name, model, records) {
  columns <- if (model$fits_catch) cbind(catch = records$catch[rows], effort = records$effort[rows])
  sums <- rowsum(cbind(records = rep(1, length(rows)), columns), records$year[rows])
  quantities <- rep(paste0("fitted_", colnames(sums)), each = nrow(sums))
  values("", quantities, c(sums), paste0(name, ":", rownames(sums)))
}

annual_totals <- function(records, rows, years = NULL) {
  year <- records$year[rows]
  catch <- records$catch[rows]
  effort <- records$effort[rows]
  if (is.null(years)) years <- seq(min(year), max(year))
  total <- function(x, which) sum_by(x[which], year[which], years)
  has_catch <- !is.na(catch) & catch >= 0
  has_effort <- !is.na(effort) & effort > 0
  all_catch <- total(catch, has_catch)
  paired_catch <- total(catch, has_catch & has_effort)
  paired_effort <- total(effort, has_catch & has_effort)
  # Catch that came without effort raises the effort in proportion.
  raising <- ifelse(all_catch == 0, 1, ifelse(paired_catch > 0, all_catch / paired_catch, NA))
  # Effort that came without a catch is taken to have caught at the year's rate.
  unknown_catch <- total(effort, !has_catch & has_effort) * paired_catch / paired_effort
  data.frame(
    year = years, catch = all_catch, nominal_effort = paired_effort * raising,
    complete_catch = all_catch + ifelse(is.na(unknown_catch), 0, unknown_catch)
  )
}
