# From the fleet's records to those that each model fits, and to the annual totals.
# A set of records is a vector of row numbers, so that millions are not copied.

answer <- function(spec, read) {
  records <- read("records")
  everything <- seq_along(records$year)
  indexing <- if (length(spec$index_vessels) > 0) which(records$vessel %in% spec$index_vessels)
  others <- if (length(indexing) > 0) everything[-indexing] else everything
  fitted <- lapply(seq_along(spec$models), function(i) {
    model <- spec$models[[i]]
    own <- if (model$of_index_vessels) as.integer(indexing) else others
    fitted_rows(records, own, model, spec, read(sprintf("left-out-%d", i)))
  })
  totals <- annual_totals(records, others)
  covered <- switch(spec$covers,
    totals = totals$catch,
    fitted = annual_totals(records, fitted[[1]], totals$year)$catch,
    all = annual_totals(records, everything, totals$year)$complete_catch,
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

# A million rows at a time, to save memory.
in_runs <- function(rows, f) {
  starts <- seq(1, by = 1e6, length.out = ceiling(length(rows) / 1e6))
  lapply(starts, function(start) f(rows[start:min(start + 1e6 - 1, length(rows))]))
}

passing <- function(rows, test) as.integer(unlist(in_runs(rows, function(i) i[which(test(i))])))

fitted_rows <- function(records, rows, model, spec, left_out) {
  without <- function(rows, unwanted) if (length(unwanted) > 0) rows[!rows %in% unwanted] else rows
  rows <- without(rows, left_out$record[left_out$later == 0])
  rows <- passing(rows, function(i) records$catch[i] >= 0 & records$effort[i] > 0)
  removed <- c()
  rules <- c(list(where = spec$where)[!is.null(spec$where)], spec$rules)
  if (model$of_index_vessels) rules <- list()
  for (rule in names(rules)) {
    kept <- rows[which(meets(rule, rules[[rule]], records, rows))]
    removed[rule] <- length(rows) - length(kept)
    rows <- kept
  }
  last <- max(records$year) - spec$drop_last_years
  rows <- passing(without(rows, left_out$record), function(i) {
    records$year[i] <= last & (records$catch[i] > 0 | !model$drops_zeros)
  })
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

# The sums that `summary(catch, effort)` names, with a row for each year that has records.
by_year <- function(records, rows, summary) {
  sums <- do.call(rbind, in_runs(rows, function(run) {
    years <- split(run, records$year[run])
    do.call(rbind, lapply(years, function(i) summary(records$catch[i], records$effort[i])))
  }))
  if (!is.null(sums)) rowsum(sums, as.integer(rownames(sums)))
}

describe_fitted <- function(rows, name, model, records) {
  sums <- by_year(records, rows, function(catch, effort) {
    c(records = length(catch), if (model$fits_catch) c(catch = sum(catch), effort = sum(effort)))
  })
  quantities <- rep(paste0("fitted_", colnames(sums)), each = NROW(sums))
  values("", quantities, c(sums), paste0(name, ":", rownames(sums)))
}

annual_totals <- function(records, rows, years = NULL) {
  sums <- by_year(records, rows, function(catch, effort) {
    has_catch <- !is.na(catch) & catch >= 0
    has_effort <- !is.na(effort) & effort > 0
    paired <- has_catch & has_effort
    c(
      catches = sum(has_catch), pairs = sum(paired), all_catch = sum(catch[has_catch]),
      paired_catch = sum(catch[paired]), paired_effort = sum(effort[paired]),
      lone_effort = sum(effort[!has_catch & has_effort])
    )
  })
  found <- as.numeric(rownames(sums))
  if (is.null(years)) years <- seq(min(found), max(found))
  total <- function(name) unname(sums[match(years, found), name])
  all_catch <- ifelse(total("catches") > 0, total("all_catch"), NA)
  paired_catch <- total("paired_catch")
  paired_effort <- ifelse(total("pairs") > 0, total("paired_effort"), NA)
  # Catch that came without effort raises the effort in proportion.
  raising <- ifelse(all_catch == 0, 1, ifelse(paired_catch > 0, all_catch / paired_catch, NA))
  # Effort that came without a catch is taken to have caught at the year's rate.
  unknown_catch <- total("lone_effort") * paired_catch / paired_effort
  data.frame(
    year = years, catch = all_catch, nominal_effort = paired_effort * raising,
    complete_catch = all_catch + ifelse(is.na(unknown_catch), 0, unknown_catch)
  )
}
