# Running an analysis.

fishpower_run <- function(x, ..., output = tempfile("fishpower-"), r_check = "auto",
                          engine = "auto", report = TRUE, command = NULL,
                          quiet = getOption("fishpower.quiet", FALSE)) {
  run_analysis(x, list(...), output, r_check, engine, report, command, quiet)
}

# `flat` names the sections whose keys the user gave as arguments. `finish` adds to the results,
# which then have the fitted records too.
run_analysis <- function(x, sections, output, r_check, engine, report, command, quiet,
                         flat = character(), finish = NULL) {
  # Two options have the names of sections, and as lists they are those sections.
  sections <- c(sections, Filter(is.list, list(report = report, r_check = r_check)))
  flags <- run_flags(r_check, engine, report)
  command <- find_command(command)
  scratch <- tempfile("fishpower-input-")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  is_file <- is.character(x) && grepl("[.]toml$", x[1], ignore.case = TRUE)
  if (is_file && length(sections) > 0) fail("Give an analysis file or its sections, not both.")
  analysis <- if (is_file) x else fishpower_analysis(x, sections, scratch)
  reworded <- function(text) if (is_file) text else in_r_terms(text, saved_frames(scratch), flat)

  # On Windows, a backslash at the end of a path would escape the quote after it.
  paths <- normalizePath(c(analysis, output, scratch), "/", mustWork = FALSE)
  fitted <- file.path(paths[3], "fitted.csv")
  if (!is.null(finish)) flags <- c(flags, "--fitted", fitted)
  arguments <- c("run", paths[1], "-o", paths[2], flags)
  last <- run_command(command, arguments, file.path(paths[3], "log.txt"), function(step) {
    if (!quiet) inform(step, if (!endsWith(step, ".")) "...", class = "fishpower_progress")
  })
  if (last$event == "error") fail(reworded(last$text))

  results <- with_warnings(fishpower_read(output), reworded)
  if (!is.null(finish)) results <- finish(results, fitted)
  for (text in results[["warnings"]]$warning) warn(text)
  # A fleet that failed is only a warning, since an error would cost the caller the other fleets.
  if (nzchar(last$r_failure)) {
    fail(
      reworded(last$r_failure),
      " The results are in '", output, "', and in this error's `results`.",
      class = "fishpower_check_error", results = results
    )
  }
  results
}

run_flags <- function(r_check, engine, report) {
  if (is.list(r_check) || isTRUE(r_check)) r_check <- "auto"
  if (isFALSE(r_check)) r_check <- "off"
  if (!is.list(report) && !isTRUE(report) && !isFALSE(report)) {
    fail("`report` must be TRUE, FALSE or a list of settings.")
  }
  c(
    "--r-check", one_of(r_check, c("auto", "require", "off"), "r_check"),
    "--engine", one_of(engine, c("auto", "statsmodels", "sparse"), "engine"),
    if (isFALSE(report)) "--no-report"
  )
}

one_of <- function(value, choices, name) {
  if (!is.character(value) || length(value) != 1 || !value %in% choices) {
    fail("`", name, "` must be ", listing(sprintf('"%s"', choices), "or"), ".")
  }
  value
}

with_warnings <- function(x, reworded) {
  if (NROW(x[["warnings"]])) x[["warnings"]]$warning <- reworded(x[["warnings"]]$warning)
  if (has_fleets(x)) {
    x[["fleet_summary"]]$reason <- reworded(x[["fleet_summary"]]$reason)
    x[["fleets"]] <- lapply(x[["fleets"]], with_warnings, reworded)
  }
  x
}
