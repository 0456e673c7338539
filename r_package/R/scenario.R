# One scenario's series, which is what the converters and assess() work from.

scenario_names <- function(x) {
  if (!inherits(x, "fishpower")) fail("`x` must be a result of standardise() or fishpower_run().")
  if (length(failed <- failed_fleets(x))) {
    fail(
      "These results lack ", listing(sprintf("'%s'", failed)), ", which could not be fitted. See ",
      "$fleet_summary, correct that or leave it out, and run again. The others are in $fleets."
    )
  }
  unique(scenario_table(x)$scenario)
}

# Without the table of scenarios, the index table still has three of them.
scenario_table <- function(x) {
  if (!is.null(x[["scenarios"]])) {
    return(x[["scenarios"]])
  }
  fleets <- fleets_of(x)
  tables <- Map(scenarios_from_index, fleets, names(fleets))
  do.call(rbind, unname(tables)) %||% fail("These results have no index.")
}

scenarios_from_index <- function(x, fleet) {
  index <- x[["index"]]
  if (is.null(index)) {
    return(NULL)
  }
  se_log <- c(index$se_log, index$se_log, index$corrected_se_log)
  data.frame(
    scenario = rep(c("nominal", "standardised", "corrected"), each = nrow(index)),
    fleet = fleet, year = index$year, index = c(index$nominal, index$index, index$corrected),
    se_log = se_log, export_se_log = widened(se_log, x),
    time = index$year + mean(unlist(attr(x, "run")$settings$tuning$timing))
  )
}

# The process error is added in quadrature, and then the floor applies.
widened <- function(se_log, x) {
  export <- attr(x, "run")$settings$export
  least <- sqrt(log1p((export$min_cv %||% 0)^2))
  pmax(sqrt(se_log^2 + (export$process_error %||% 0)^2), least)
}

# The object holds nothing of any other scenario, so an assessment cannot take the wrong index.
as_scenario <- function(x, scenario = NULL) {
  if (inherits(x, "fishpower_scenario")) {
    if (!is.null(scenario) && !identical(scenario, x$scenario)) {
      fail('This is the scenario "', x$scenario, '". Inside assess(), leave out `scenario`.')
    }
    return(x)
  }
  known <- scenario_names(x)
  scenario <- one_of(scenario %||% default_scenario(known), known, "scenario")
  table <- scenario_table(x)
  table <- table[table$scenario == scenario, ]
  index <- data.frame(table[c("fleet", "year", "time", "index")], se_log = table$export_se_log)
  rownames(index) <- NULL
  structure(
    list(scenario = scenario, index = index),
    class = "fishpower_scenario",
    fleets = lapply(fleets_of(x), fleet_details, scenario),
    tuning = scenario_tuning(x, scenario)
  )
}

default_scenario <- function(known) if ("corrected" %in% known) "corrected" else known[1]

scenario_tuning <- function(x, scenario) {
  own <- attr(x, "scenario_tuning")[[chartr(" ", "-", scenario)]]
  own %||% if (scenario == "corrected") attr(x, "tuning")
}

fleet_details <- function(x, scenario) {
  settings <- attr(x, "run")$settings
  at_age <- x[["index_at_age"]]
  if (!is.null(at_age)) {
    se_log <- if (scenario == "corrected") at_age$corrected_se_log else at_age$se_log
    at_age <- by_year(at_age$year, at_age$age, widened(se_log, x))
  }
  list(
    timing = unlist(settings$tuning$timing), missing = settings$tuning$missing,
    number = settings$export$fleet_number, se_at_age = at_age,
    has_ages = !is.null(at_age) || !is.null(x[["cpue_at_age"]]),
    is_count = isTRUE(attr(x, "run")$summary$catch_is_numbers)
  )
}

as.data.frame.fishpower_scenario <- function(x, ...) x$index

print.fishpower_scenario <- function(x, ...) {
  paragraph("Scenario: ", x$scenario)
  print_rows(x$index)
  invisible(x)
}

# Each fleet's rows of the index. An error of 0 would give a year an infinite weight.
annual_series <- function(s) {
  if (any(s$index$se_log < 1e-9, na.rm = TRUE)) {
    fail(
      'The index of the scenario "', s$scenario, '" has a standard error of 0, which would give ',
      "it an infinite weight. Run it again with export = list(min_cv = 0.2), or another floor."
    )
  }
  split(s$index, factor(s$index$fleet, unique(s$index$fleet)))
}

tuning_lines <- function(s) {
  attr(s, "tuning") %||% fail(
    'These results have no tuning file for the scenario "', s$scenario, '". Run them again with ',
    "scenarios = list(), or with a [scenarios] section in the analysis file."
  )
}

write_tuning <- function(x, file, scenario = NULL) {
  write_utf8(tuning_lines(as_scenario(x, scenario)), file)
}

# The fleets of the tuning file. Each has its effort, and matrices of years by ages for its
# numbers, index and se_log. The age -1 stands for biomass.
tuning_fleets <- function(s) {
  annual <- annual_series(s)
  details <- attr(s, "fleets")[names(annual)]
  has_ages <- any(vapply(details, function(fleet) isTRUE(fleet$has_ages), TRUE))
  fleets <- if (is.null(attr(s, "tuning")) && !has_ages) {
    Map(biomass_fleet, annual, details)
  } else {
    lapply(tuning_blocks(tuning_lines(s)), parse_fleet)
  }
  stopifnot(length(fleets) == length(annual))
  Map(with_errors, fleets, annual, details)
}

biomass_fleet <- function(annual, details) {
  numbers <- matrix(annual$index, dimnames = list(annual$year, -1))
  timing <- details$timing %||% rep(annual$time[1] - annual$year[1], 2)
  list(timing = timing, effort = rep(1, nrow(annual)), numbers = numbers)
}

# Each fleet's lines, by its name. The files that fishpower writes have no blank lines or comments.
tuning_blocks <- function(lines) {
  blocks <- list()
  lines <- lines[-(1:2)]
  while (length(lines)) {
    own <- seq_len(4 + length(span_in(lines[2])))
    blocks[[lines[1]]] <- lines[own]
    lines <- lines[-own]
  }
  blocks
}

parse_fleet <- function(lines) {
  years <- span_in(lines[2])
  rows <- matrix(numbers_in(lines[-(1:4)]), length(years), byrow = TRUE)
  list(
    timing = numbers_in(lines[3])[3:4], effort = rows[, 1],
    numbers = matrix(rows[, -1], length(years), dimnames = list(years, span_in(lines[4])))
  )
}

numbers_in <- function(lines) scan(text = lines, quiet = TRUE)

span_in <- function(line) do.call(seq, as.list(numbers_in(line)))

with_errors <- function(fleet, annual, details) {
  code <- suppressWarnings(as.numeric(details$missing))
  fleet$numbers[fleet$numbers %in% code] <- NA
  fleet$index <- fleet$numbers / fleet$effort
  years <- rownames(fleet$index)
  fleet$se_log <- fleet$index
  fleet$se_log[] <- if (is.null(at_age <- details$se_at_age)) {
    annual$se_log[match(years, annual$year)]
  } else {
    at_age[match(years, rownames(at_age)), match(colnames(fleet$index), colnames(at_age))]
  }
  fleet
}
