# Printing. The results fit on a screen; summary() adds the model's tables.

most_rows <- 16
most_fleets <- 5

print.fishpower <- function(x, ...) {
  if (has_fleets(x)) {
    cat("Fleets, with the trend of the corrected index in percent a year:\n")
    print_rows(fleet_table(x), most = 8)
    some <- if (length(x[["fleets"]]) > most_fleets) paste(" of the first", most_fleets)
    cat("\nStandardised indices", some, ":\n", sep = "")
    print_rows(wide_index(x), most = 13)
  } else {
    print_model(x)
    if (!is.null(x[["index"]])) {
      cat("\nIndex, with its 95% confidence interval:\n")
      print_rows(index_columns(x))
    }
  }
  cat("\n")
  print_status(x)
  paragraph("Tables: ", listing(abridged(table_names(x), 10)), ".")
  if (has_fleets(x)) paragraph("Each fleet's own results are in $fleets.")
  invisible(x)
}

paragraph <- function(...) writeLines(strwrap(joined(...), exdent = 2))

abridged <- function(words, most) {
  if (length(words) > most) c(words[seq_len(most)], paste(length(words) - most, "more")) else words
}

whole_number <- function(n) formatC(n, format = "d", big.mark = ",", decimal.mark = ".")

# A long table loses its middle rows.
print_rows <- function(table, most = most_rows) {
  text <- lapply(table, function(column) {
    if (is.double(column)) format(column, digits = 3) else as.character(column)
  })
  text <- as.data.frame(text, optional = TRUE)
  if (nrow(text) > most) {
    kept <- most %/% 2 - 1
    text <- rbind(utils::head(text, kept), "...", utils::tail(text, most - kept - 1))
  }
  print(text, row.names = FALSE)
}

print_model <- function(x) {
  run <- attr(x, "run")
  fit <- run$fit
  if (is.null(fit)) {
    return(paragraph(run$name))
  }
  paragraph(run$name, ": ", fit$family, " model")
  paragraph(fit$formula)
  paragraph(
    whole_number(fit$n), " of ", whole_number(run$summary$records_read), " records fitted.",
    if (!is.null(fit$aic)) sprintf(" AIC %.1f.", fit$aic)
  )
}

index_columns <- function(x) {
  # The interval is that of the series which the assessment gets.
  corrected <- c("corrected", "corrected_lower", "corrected_upper")
  last <- if (is.null(x[["power"]])) c("se_log", "lower", "upper") else corrected
  x[["index"]][c("year", "n", "nominal", "index", last)]
}

fleet_table <- function(x) {
  x[["fleet_summary"]][c("fleet", "status", "records", "first_year", "last_year", "trend")]
}

wide_index <- function(x) {
  indices <- Filter(Negate(is.null), lapply(x[["fleets"]], `[[`, "index"))
  indices <- utils::head(indices, most_fleets)
  years <- sort(unique(unlist(lapply(indices, `[[`, "year"))))
  columns <- lapply(indices, function(index) index$index[match(years, index$year)])
  as.data.frame(c(list(year = years), columns), optional = TRUE)
}

failed_checks <- function(x) {
  checks <- x[["checks"]]
  if (!is.null(checks)) checks[checks$passed %in% FALSE, ]
}

print_status <- function(x) {
  failed <- unique(unlist(lapply(fleets_of(x), function(fleet) failed_checks(fleet)$check)))
  if (length(failed)) {
    paragraph("Failed checks: ", paste(failed, collapse = "; "), ". See summary().")
  }
  if (n <- NROW(x[["warnings"]])) paragraph(n, " warning", if (n > 1) "s", ": see $warnings.")
  paragraph("R check: ", gsub("_", " ", attr(x, "r_check")$status), ".")
  report <- attr(x, "report") %||% ""
  if (file.exists(report)) cat("Report: ", report, "\n", sep = "")
}

summary.fishpower <- function(object, ...) {
  if (has_fleets(object)) {
    fleets <- lapply(object[["fleets"]], summary)
    return(structure(list(fleets = fleets), class = "summary.fishpower"))
  }
  fit <- attr(object, "run")$fit
  tables <- c("deviance", "variance_components", "smooths", "creep", "checks", "warnings")
  parts <- c(
    list(
      fit = fit, coefficients = if (!is.null(fit)) coefficient_table(object),
      index = if (!is.null(object[["index"]])) index_columns(object)
    ),
    unclass(object)[intersect(tables, names(object))]
  )
  structure(parts, results = object, class = "summary.fishpower")
}

print.summary.fishpower <- function(x, ...) {
  for (fleet in x[["fleets"]]) {
    print(fleet)
    cat("\n")
  }
  results <- attr(x, "results")
  if (is.null(results)) {
    return(invisible(x))
  }
  print_model(results)
  paragraph(attr(results, "run")$summary$formula_reading)
  titles <- c(
    index = "Index, with its 95% confidence interval", deviance = "Analysis of deviance",
    variance_components = "Random effects", smooths = "Smooths", creep = "Creep"
  )
  for (name in names(titles)[vapply(x[names(titles)], NROW, 0L) > 0]) {
    cat("\n", titles[[name]], ":\n", sep = "")
    print_rows(x[[name]], most = Inf)
  }
  if (!is.null(x$coefficients)) {
    cat("\nCoefficients:\n")
    print(utils::head(x$coefficients, 40), digits = 3)
    if ((more <- nrow(x$coefficients) - 40) > 0) paragraph("... and ", more, " more: see coef().")
  }
  cat("\n")
  failed <- failed_checks(results)
  for (text in sprintf("Failed check, %s: %s", failed$check, failed$finding)) paragraph(text)
  for (text in x$warnings$warning) paragraph("Warning: ", text)
  paragraph(attr(results, "r_check")$brief %||% attr(results, "r_check")$message)
  invisible(x)
}
