# Errors, warnings and messages. Each has a class, so that a script can catch it.

fail <- function(..., class = "fishpower_input_error", results = NULL) {
  classes <- c(class, "fishpower_error")
  stop(errorCondition(joined(...), results = results, class = classes, call = NULL))
}

warn <- function(..., class = NULL) {
  warning(warningCondition(joined(...), class = c(class, "fishpower_warning"), call = NULL))
}

inform <- function(..., class = NULL) {
  condition <- simpleMessage(joined(..., "\n"))
  class(condition) <- c(class, "fishpower_message", class(condition))
  message(condition)
}

joined <- function(...) paste(c(...), collapse = "")

# The Python side words its messages for an analysis file. This rewords them for the R call that
# made the file. The keys of the `flat` sections are that call's own arguments, and `frames` gives
# the argument behind each file that holds a data frame.
in_r_terms <- function(text, frames = character(), flat = character()) {
  text <- gsub("analysis\\.toml: | ?`fishpower init FILE` writes an example\\.", "", text)
  for (file in names(frames)) {
    text <- gsub(file, sprintf("`%s`", frames[[file]]), text, fixed = TRUE)
  }
  text <- rewrite(text, " = (\\[[^]]*\\]|\\{[^}]*\\}|true\\b|false\\b)", r_values)
  text <- gsub("--engine (\\w+)", 'engine = "\\1"', text)
  text <- gsub("--r-check (\\w+)", 'r_check = "\\1"', text)
  text <- gsub("\\b([Ss]ee|in) (\\w+)\\.csv\\b(?![,:] row)", "\\1 `$\\2`", text, perl = TRUE)
  text <- gsub("unknown key", "unknown argument", text, fixed = TRUE)
  text <- gsub("true or false", "TRUE or FALSE", text, fixed = TRUE)
  text <- gsub("a section or a table, as \\{[^}]*\\}", "a named list", text)
  text <- gsub("in brackets, as \\[([^]]*)\\]", "as c(\\1)", text)
  text <- sections_as_arguments(text, flat)
  sub("^([a-z])(?=[a-z]* (?!=))", "\\U\\1", text, perl = TRUE)
}

rewrite <- function(text, pattern, change) {
  found <- gregexpr(pattern, text, perl = TRUE)
  regmatches(text, found) <- lapply(regmatches(text, found), change)
  text
}

r_values <- function(toml) {
  toml <- gsub("= true\\b", "= TRUE", gsub("= false\\b", "= FALSE", toml))
  gsub(" ?[]}]", ")", gsub("\\{ ?", "list(", gsub("[", "c(", toml, fixed = TRUE)))
}

# The words that follow a section's name in a sentence without being one of its keys.
sentence_words <- c(
  "and", "or", "to", "is", "are", "has", "needs", "takes", "gives", "cannot", "can", "must", "in",
  "if", "with", "without", "would", "does", "as", "for", "of", "the", "that", "which", "on", "so",
  "rule", "rules", "alone", "instead", "together", "also", "only", "was", "will", "at"
)

sections_as_arguments <- function(text, flat) {
  section <- "(?<![\\w'\"$])\\[([a-z][a-z_]+(?:\\.[^]]+)?)\\]"
  not_a_key <- sprintf("(?!(?:%s)\\b)", paste(sentence_words, collapse = "|"))
  if (length(flat)) {
    text <- gsub("\\[data\\] where(?! =)", "`subset` or `where`", text, perl = TRUE)
  }
  for (name in flat) {
    text <- gsub(sprintf(" (under|in) \\[%s\\](?! [a-z_]+ ?[=:])", name), "", text, perl = TRUE)
    text <- gsub(sprintf("\\[%s\\] %s(\\w+)", name, not_a_key), "`\\1`", text, perl = TRUE)
    text <- gsub(sprintf("\\[%s\\]", name), paste("the", name), text)
  }
  text <- gsub(paste0("(?:under|in) ", section, "(?! \\w+ ?[=:])"), "in `\\1 = list(...)`", text,
    perl = TRUE
  )
  text <- gsub(paste0(section, " section"), "`\\1` argument", text, perl = TRUE)
  text <- gsub(paste0(section, " ", not_a_key, "(\\w+)"), "`\\1$\\2`", text, perl = TRUE)
  text <- gsub(section, "`\\1`", text, perl = TRUE)
  gsub("`(models|fleets|model|space|xsa)\\.(?=\\w)", "`\\1$", text, perl = TRUE)
}
