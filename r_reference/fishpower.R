# fishpower-bridge from R, in base R alone.
#
# Source this file. Then fishpower_run() runs an analysis and returns its tables as data frames,
# and fishpower_read() returns those of a result folder. docs/from-r.md has examples.

# `x` is an analysis file, a data file or a data frame. Unless it is an analysis file, the
# further arguments are that file's sections, as lists; a data frame can stand for any file.
fishpower_run <- function(x, ..., output = tempfile("fishpower-"), r_check = "auto",
                          engine = "auto", command = Sys.getenv("FISHPOWER", "fishpower")) {
  if (!nzchar(Sys.which(command))) {
    stop(
      "The fishpower command was not found. Give its full path as `command`, ",
      "or in the environment variable FISHPOWER.",
      call. = FALSE
    )
  }
  scratch <- tempfile("fishpower-input-")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  if (is.character(x) && grepl("[.]toml$", x[1], ignore.case = TRUE)) {
    if (...length() > 0) stop("Give an analysis file or its sections, not both.", call. = FALSE)
    analysis <- path.expand(x)
  } else {
    analysis <- fishpower_analysis(x, list(...), scratch)
  }
  log <- file.path(scratch, "log.txt")
  options <- c("-o", path.expand(output), "--r-check", r_check, "--engine", engine, "--quiet")
  status <- system2(command, shQuote(c("run", analysis, options)), stdout = FALSE, stderr = log)
  if (status != 0) stop(paste(readLines(log, encoding = "UTF-8"), collapse = "\n"), call. = FALSE)
  results <- fishpower_read(output)
  for (text in results$warnings$warning) warning(text, call. = FALSE)
  results
}

# Every table of a result folder as a data frame, and `tuning`, the path of the tuning file.
fishpower_read <- function(folder) {
  if (!file.exists(file.path(folder, "tables.csv"))) {
    stop(folder, " is not a result folder of fishpower.", call. = FALSE)
  }
  read <- function(name) {
    utils::read.csv(
      file.path(folder, paste0(name, ".csv")),
      check.names = FALSE, encoding = "UTF-8", colClasses = "character", na.strings = character()
    )
  }
  catalogue <- read("tables")
  read_table <- function(name) {
    table <- read(name)
    text <- strsplit(catalogue$text_columns[catalogue$table == name], " ")[[1]]
    is_text <- seq_along(table) %in% as.integer(text)
    # An apostrophe guards text that a spreadsheet would take for a formula.
    table[is_text] <- lapply(table[is_text], sub, pattern = "^'([-=+@\t\r])", replacement = "\\1")
    table[!is_text] <- lapply(table[!is_text], utils::type.convert, as.is = TRUE)
    table
  }
  results <- sapply(catalogue$table, read_table, simplify = FALSE)
  tuning <- file.path(folder, "tuning.txt")
  c(results, list(tuning = tuning)[file.exists(tuning)])
}

fishpower_analysis <- function(logbook, settings, folder) {
  settings$data <- c(list(file = logbook), settings[["data"]])
  if (!any(c("model", "catchability", "partial_f", "depletion") %in% names(settings))) {
    settings$model <- list()
  }
  path <- file.path(folder, "analysis.toml")
  writeLines(enc2utf8(fishpower_pairs(settings, folder)), path, useBytes = TRUE)
  path
}

fishpower_pairs <- function(settings, folder) {
  settings <- Filter(Negate(is.null), settings)
  value <- function(i) fishpower_value(settings[[i]], names(settings)[i], folder)
  keys <- fishpower_string(as.character(names(settings)))
  sprintf("%s = %s", keys, vapply(seq_along(settings), value, ""))
}

fishpower_value <- function(value, key, folder) {
  if (is.data.frame(value)) {
    path <- file.path(folder, sprintf("table-%d.rds", length(list.files(folder)) + 1))
    saveRDS(as.data.frame(value), path)
    return(fishpower_string(basename(path)))
  }
  if (inherits(value, "formula")) value <- paste(deparse(value), collapse = " ")
  if (!is.null(names(value)) || identical(value, list())) {
    return(sprintf("{ %s }", paste(fishpower_pairs(as.list(value), folder), collapse = ", ")))
  }
  if (is.list(value) || length(value) != 1) {
    items <- vapply(as.list(value), fishpower_value, "", key, folder)
    return(sprintf("[%s]", paste(items, collapse = ", ")))
  }
  fishpower_scalar(value, key)
}

fishpower_scalar <- function(value, key) {
  if (key %in% c("file", "join", "abundance", "catch_at_age", "assessment", "register")) {
    value <- normalizePath(value, "/", mustWork = TRUE)
  }
  if (is.numeric(value) || is.logical(value)) tolower(value) else fishpower_string(value)
}

fishpower_string <- function(text) {
  sprintf('"%s"', gsub("[[:cntrl:]]", " ", gsub('(["\\\\])', "\\\\\\1", text)))
}
