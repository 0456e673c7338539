`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x # nolint: object_name_linter.

# Our files are UTF-8, whatever the session takes files to be.
read_utf8 <- function(path) {
  connection <- file(path, encoding = "native.enc")
  on.exit(close(connection))
  readLines(connection, encoding = "UTF-8", warn = FALSE)
}

write_utf8 <- function(lines, path) {
  connection <- file(path, "wb")
  on.exit(close(connection))
  writeLines(enc2utf8(lines), connection, useBytes = TRUE)
  invisible(path)
}

# Evaluates `code` with these environment variables set.
with_variables <- function(variables, code) {
  before <- Sys.getenv(names(variables), unset = NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(before)[is.na(before)])
    if (!all(is.na(before))) do.call(Sys.setenv, as.list(before[!is.na(before)]))
  })
  do.call(Sys.setenv, as.list(variables))
  code
}

on_windows <- function() .Platform$OS.type == "windows"

# As in "a, b and c".
listing <- function(words, last = "and") {
  n <- length(words)
  if (n < 2) paste(words, collapse = "") else paste(toString(words[-n]), last, words[n])
}

# The shortest text that reads back as the same number, with a decimal point in any locale.
exact_number <- function(x) {
  written <- function(digits) chartr(",", ".", sprintf("%.*g", digits, as.double(x)))
  ifelse(is.finite(x) & suppressWarnings(as.numeric(written(15L))) != x, written(17L), written(15L))
}

# The Python side matches the names of columns without their case and punctuation.
name_key <- function(names) gsub("[^[:alnum:]]", "", tolower(names))
