# The user's own assessment, run on each scenario.

assess <- function(x, fun, ..., scenarios = NULL, quiet = getOption("fishpower.quiet", FALSE)) {
  known <- scenario_names(x)
  fun <- match.fun(fun)
  scenarios <- unique(scenarios %||% known)
  for (scenario in scenarios) one_of(scenario, known, "scenarios")
  values <- tables <- list()
  errors <- character()
  for (scenario in scenarios) {
    if (!quiet) inform('Assessing the scenario "', scenario, '"...', class = "fishpower_progress")
    s <- with_tuning_file(as_scenario(x, scenario))
    outcome <- attempt(fun(s, ...), scenario)
    if (is.null(outcome$error)) {
      values[scenario] <- list(outcome$value)
      tables[[scenario]] <- as_rows(outcome$value, scenario)
    } else {
      errors[scenario] <- conditionMessage(outcome$error)
      warn('The assessment of the scenario "', scenario, '" failed: ', errors[scenario])
    }
  }
  structure(
    list(table = stacked(tables), values = values, errors = errors),
    class = "fishpower_assessment"
  )
}

# For an assessment that reads a file.
with_tuning_file <- function(s) {
  if (!is.null(attr(s, "tuning"))) s$tuning <- temporary_tuning(attr(s, "tuning"))
  s
}

# A warning, such as one about convergence, must say which scenario it came from.
attempt <- function(assessment, scenario) {
  name_scenario <- function(condition) {
    warn('Scenario "', scenario, '": ', conditionMessage(condition))
    tryInvokeRestart("muffleWarning")
  }
  tryCatch(
    list(value = withCallingHandlers(assessment, warning = name_scenario)),
    error = function(error) list(error = error)
  )
}

# NULL for a value that is no table, such as a fitted model.
as_rows <- function(value, scenario) {
  if (is.atomic(value) && length(dim(value)) < 2 && length(value) > 0) {
    value <- vector_as_list(value)
  }
  is_columns <- is.list(value) && !is.object(value) && !is.null(names(value)) &&
    all(vapply(value, function(column) is.atomic(column) && is.null(dim(column)), TRUE)) &&
    all(lengths(value) %in% c(1, max(lengths(value))))
  if (is.data.frame(value) || is.matrix(value) || is_columns) {
    table <- as.data.frame(value, optional = is_columns)
    names(table)[tolower(names(table)) == "year"] <- "year"
    if (nrow(table)) cbind(scenario = scenario, table[names(table) != "scenario"], row.names = NULL)
  }
}

vector_as_list <- function(value) {
  if (is.null(names(value))) {
    list(value = as.vector(value))
  } else if (all(grepl("^[0-9]{4}([.][0-9]+)?$", names(value)))) {
    list(year = as.numeric(names(value)), value = as.vector(value))
  } else {
    as.list(value)
  }
}

stacked <- function(tables) {
  columns <- unique(unlist(lapply(tables, names)))
  filled <- lapply(unname(tables), function(table) {
    table[setdiff(columns, names(table))] <- NA
    table[columns]
  })
  do.call(rbind, filled) %||% data.frame(scenario = character())
}

quantities <- function(table) setdiff(names(Filter(is.numeric, table)), "year")

is_by_year <- function(table) {
  is.numeric(table[["year"]]) && !anyDuplicated(table[c("scenario", "year")])
}

as.data.frame.fishpower_assessment <- function(x, ...) x$table

# One row for each scenario, in the last year that they all have.
summary.fishpower_assessment <- function(object, reference = NULL, ...) {
  table <- object$table
  if (is_by_year(table)) {
    table <- table[table$year %in% min(tapply(table$year, table$scenario, max, na.rm = TRUE)), ]
  }
  if (nrow(table) > 1 && !anyDuplicated(table$scenario)) {
    reference <- one_of(reference %||% table$scenario[1], table$scenario, "reference")
    for (name in quantities(table)) {
      ratio <- table[[name]] / table[[name]][table$scenario == reference]
      table[[paste0(name, "_change")]] <- 100 * (ratio - 1)
    }
    attr(table, "reference") <- reference
  }
  rownames(table) <- NULL
  table
}

print.fishpower_assessment <- function(x, ...) {
  table <- summary(x)
  if (nrow(table)) print_rows(table)
  if (!is.null(reference <- attr(table, "reference"))) {
    paragraph('Each change is a percentage of the value in the scenario "', reference, '".')
  }
  if (length(others <- setdiff(names(x$values), x$table$scenario))) {
    paragraph("The results for ", listing(others), " are not tables. They are in $values.")
  }
  for (scenario in names(x$errors)) {
    paragraph('The scenario "', scenario, '" failed: ', x$errors[[scenario]])
  }
  invisible(x)
}

plot.fishpower_assessment <- function(x, which = NULL, ...) {
  table <- x$table
  if (!length(quantities(table)) || (!is_by_year(table) && anyDuplicated(table$scenario))) {
    fail("To be plotted, the assessment must return named numbers, or one row for each year.")
  }
  which <- which %||% quantities(table)
  for (name in which) one_of(name, quantities(table), "which")
  saved <- set_panels(length(which))
  on.exit(graphics::par(saved))
  for (name in which) {
    if (anyDuplicated(table$scenario)) {
      values <- by_year(table$year, table$scenario, table[[name]])
      years <- as.numeric(rownames(values))
      plot_lines(years, values, name, "", list(...), legend = name == which[1])
    } else {
      graphics::dotchart(rev(table[[name]]), rev(table$scenario), xlab = name, pch = 19, ...)
    }
  }
  invisible(x)
}
