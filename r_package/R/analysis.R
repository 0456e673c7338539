# R lists as an analysis file.

# Writes analysis.toml in `folder`, with a file for each data frame, and returns its path.
fishpower_analysis <- function(logbook, settings, folder) {
  if (!is.null(logbook)) {
    settings$data <- c(list(file = logbook), settings[["data"]])
    if (!any(c("model", "catchability", "partial_f", "depletion") %in% names(settings))) {
      settings$model <- list()
    }
  }
  saved <- options(OutDec = ".", scipen = 0)
  on.exit(options(saved))
  write_utf8(toml_pairs(settings, character(), folder), file.path(folder, "analysis.toml"))
}

# `keys` leads from the top of the file to the value, as in c("power", "abundance").
toml_pairs <- function(settings, keys, folder) {
  settings <- Filter(Negate(is.null), settings)
  names <- as.character(names(settings))
  if (length(names) < length(settings) || !all(nzchar(names))) {
    fail("Every ", if (length(keys)) paste("element of", argument(keys)) else "further argument",
      " needs a name."
    )
  }
  if (anyDuplicated(names)) {
    fail(argument(c(keys, names[anyDuplicated(names)])), " is given twice. Keep one.")
  }
  value <- function(i) toml_value(settings[[i]], c(keys, names[i]), folder)
  sprintf("%s = %s", toml_string(names), vapply(seq_along(settings), value, ""))
}

argument <- function(keys) sprintf("`%s`", paste(keys, collapse = "$"))

toml_value <- function(value, keys, folder) {
  if (is.data.frame(value)) {
    return(toml_string(save_frame(value, keys, folder)))
  }
  if (keys[length(keys)] == "family" && !is.character(value)) value <- family_text(value)
  if (is.language(value)) value <- expression_text(value)
  if (!is.atomic(value) && !is.list(value)) {
    fail(argument(keys), " cannot be a ", class(value)[1], ". Give text, numbers or a list.")
  }
  if (!is.null(names(value)) || identical(value, list())) {
    return(sprintf("{ %s }", toString(toml_pairs(as.list(value), keys, folder))))
  }
  if (is.list(value) || length(value) != 1) {
    return(sprintf("[%s]", toString(vapply(as.list(value), toml_value, "", keys, folder))))
  }
  toml_scalar(value, keys)
}

toml_scalar <- function(value, keys) {
  if (is.na(value)) fail(argument(keys), " cannot be NA. Give a value, or leave it out.")
  if (is.logical(value)) {
    return(if (value) "true" else "false")
  }
  if (is.numeric(value)) {
    return(tolower(exact_number(value)))
  }
  # The analysis file is written elsewhere, so paths are made absolute.
  if (is_path(keys)) {
    if (!file.exists(value)) fail(argument(keys), ": there is no file '", value, "'.")
    value <- normalizePath(value, "/")
  }
  toml_string(as.character(value))
}

# The keys that name a file or a folder. A star stands for any name.
path_keys <- c(
  "data.file", "data.join", "space.grid", "space.mesh.*", "power.abundance", "ages.key",
  "tuning.catch_at_age", "partial_f.assessment", "partial_f.register",
  "partial_f.species.assessment", "combine.series.*", "xsa.index_file", "xsa.files.*",
  "export.ss3_data", "export.sam_survey", "advice.index", "advice.lengths", "advice.catch",
  "spict.catch", "spict.index", "spict.surveys.*.index", "report.text.*", "report.landings",
  "report.previous"
)

is_path <- function(keys) {
  if (keys[1] == "fleets") keys <- keys[-(1:2)]
  # A file that has reading options is a list, with its path in `file`.
  matches <- function(pattern) {
    pattern <- if (length(keys) > length(pattern)) c(pattern, "file") else pattern
    length(keys) == length(pattern) && all(pattern == keys | pattern == "*")
  }
  any(vapply(strsplit(path_keys, ".", fixed = TRUE), matches, TRUE))
}

toml_string <- function(text) {
  sprintf('"%s"', gsub("[[:cntrl:]]", " ", gsub('(["\\\\])', "\\\\\\1", enc2utf8(text))))
}

# R's own format keeps every digit, and the classes of the columns. The file is named for its
# argument, which `saved_frames()` relies on.
save_frame <- function(frame, keys, folder) {
  stem <- gsub("[^A-Za-z0-9_-]", "_", paste(setdiff(keys, "file"), collapse = "-"))
  earlier <- length(list.files(folder, sprintf("^%s(-[0-9]+)?[.]rds$", stem)))
  file <- paste0(stem, if (earlier) paste0("-", earlier + 1), ".rds")
  saveRDS(as.data.frame(frame), file.path(folder, file), compress = FALSE)
  file
}

# The argument behind each saved file. The longest come first, since one can end in another.
saved_frames <- function(folder) {
  files <- list.files(folder, "[.]rds$")
  files <- files[order(-nchar(files))]
  arguments <- sub("-([0-9]+)$", "[[\\1]]", sub("[.]rds$", "", files))
  stats::setNames(chartr("-", "$", arguments), files)
}

# On one line, with every digit that its numbers need.
expression_text <- function(node) {
  attributes(node) <- NULL
  deparsed <- function(control) {
    paste(trimws(deparse(node, 500L, backtick = TRUE, control = control)), collapse = " ")
  }
  saved <- options(OutDec = ".", scipen = 0)
  on.exit(options(saved))
  short <- deparsed("niceNames")
  exact <- deparsed(c("niceNames", "digits17"))
  if (identical(str2lang(short), str2lang(exact))) short else exact
}
