# fishpower-bridge from R, in base R alone.
#
# Source this file. Then fishpower_run() runs an analysis and returns its tables as data frames,
# and fishpower_read() returns those of a result folder. docs/from-r.md has examples.

# `x` is an analysis file, a data file, a data frame, or NULL for no logbook. Unless it is an
# analysis file, the further arguments are its sections, as lists. A data frame can be any file.
fishpower_run <- function(x, ..., output = tempfile("fishpower-"), r_check = "auto",
                          engine = "auto", report = TRUE,
                          command = Sys.getenv("FISHPOWER", "fishpower")) {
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
  # The R check then finds the packages that this session does, as in an renv project.
  libraries <- Sys.getenv("R_LIBS")
  on.exit(Sys.setenv(R_LIBS = libraries), add = TRUE)
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  saved <- options(encoding = "native.enc")
  on.exit(options(saved), add = TRUE)
  # Two options have the names of sections, and as lists they are those sections.
  sections <- c(list(...), Filter(is.list, list(report = report, r_check = r_check)))
  if (is.list(report)) report <- TRUE
  if (is.list(r_check)) r_check <- "auto"
  if (is.character(x) && grepl("[.]toml$", x[1], ignore.case = TRUE)) {
    if (length(sections) > 0) {
      stop("Give an analysis file or its sections, not both.", call. = FALSE)
    }
    analysis <- x
  } else {
    analysis <- fishpower_analysis(x, sections, scratch)
  }
  log <- file.path(scratch, "log.txt")
  # On Windows, a backslash at the end of a path would escape the quote after it.
  paths <- normalizePath(c(analysis, output), "/", mustWork = FALSE)
  words <- c("run", paths[1], "-o", paths[2], "--r-check", r_check, "--engine", engine, "--quiet")
  if (!report) words <- c(words, "--no-report")
  status <- system2(command, shQuote(words), stdout = FALSE, stderr = log)
  if (status != 0) stop(paste(readLines(log, encoding = "UTF-8"), collapse = "\n"), call. = FALSE)
  results <- fishpower_read(output)
  for (text in results$warnings$warning) warning(text, call. = FALSE)
  results
}

# Every table of a result folder as a data frame, and `tuning`, the path of the tuning file.
fishpower_read <- function(folder) {
  if (!all(file.exists(file.path(folder, c("tables.csv", "run.json"))))) {
    stop(folder, " is not a result folder of fishpower, or not a whole one.", call. = FALSE)
  }
  # The files are UTF-8, whatever the session takes files to be.
  saved <- options(encoding = "native.enc")
  on.exit(options(saved))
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
  if (!is.null(logbook)) {
    settings$data <- c(list(file = logbook), settings[["data"]])
    if (!any(c("model", "catchability", "partial_f", "depletion") %in% names(settings))) {
      settings$model <- list()
    }
  }
  path <- file.path(folder, "analysis.toml")
  saved <- options(OutDec = ".", scipen = 0)
  on.exit(options(saved))
  writeLines(enc2utf8(fishpower_pairs(settings, folder)), path, useBytes = TRUE)
  path
}

fishpower_pairs <- function(settings, folder, parent = "") {
  settings <- Filter(Negate(is.null), settings)
  value <- function(i) {
    fishpower_value(settings[[i]], if (parent == "files") parent else names(settings)[i], folder)
  }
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
    pairs <- fishpower_pairs(as.list(value), folder, key)
    return(sprintf("{ %s }", paste(pairs, collapse = ", ")))
  }
  if (is.list(value) || length(value) != 1) {
    items <- vapply(as.list(value), fishpower_value, "", key, folder)
    return(sprintf("[%s]", paste(items, collapse = ", ")))
  }
  fishpower_scalar(value, key)
}

# The analysis file is written elsewhere, so the paths under these keys are made absolute.
fishpower_path_keys <- c(
  "file", "join", "abundance", "catch_at_age", "assessment", "register", "grid", "vertices",
  "triangles", "key", "index_file", "files"
)

fishpower_scalar <- function(value, key) {
  if (key %in% fishpower_path_keys) value <- normalizePath(value, "/", mustWork = TRUE)
  if (is.logical(value)) {
    return(c("false", "true")[value + 1])
  }
  # as.character() writes 100000 as 1e+05, which is no whole number in TOML.
  if (is.numeric(value)) chartr("I,", "i.", sprintf("%.15g", value)) else fishpower_string(value)
}

fishpower_string <- function(text) {
  sprintf('"%s"', gsub("[[:cntrl:]]", " ", gsub('(["\\\\])', "\\\\\\1", text)))
}
