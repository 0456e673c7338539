# The package needs nothing but R itself, so it reads JSON on its own.

read_json <- function(path) {
  if (file.exists(path)) parse_json(paste(read_utf8(path), collapse = "\n"))
}

# Objects and arrays both become lists.
parse_json <- function(text) {
  # By bytes, since R finds a position in UTF-8 text by counting from its start.
  pattern <- '"(?:[^"\\\\]++|\\\\.)*+"|[][{}]|[^][{}",:\\s]+'
  tokens <- regmatches(text, gregexpr(pattern, text, perl = TRUE, useBytes = TRUE))[[1]]
  Encoding(tokens) <- "UTF-8"
  position <- 0
  items_until <- function(closing) {
    items <- list()
    while (tokens[position + 1] != closing) items[length(items) + 1] <- list(next_value())
    position <<- position + 1
    items
  }
  next_value <- function() {
    position <<- position + 1
    switch(tokens[position],
      "[" = items_until("]"),
      "{" = pairs_as_list(items_until("}")),
      "true" = TRUE,
      "false" = FALSE,
      "null" = NULL,
      json_scalar(tokens[position])
    )
  }
  next_value()
}

pairs_as_list <- function(items) {
  is_key <- seq_along(items) %% 2 == 1
  stats::setNames(items[!is_key], as.character(items[is_key]))
}

json_scalar <- function(token) {
  if (!startsWith(token, '"')) {
    return(as.numeric(token))
  }
  text <- substr(token, 2, nchar(token) - 1)
  if (grepl("\\", text, fixed = TRUE)) {
    escapes <- gregexpr("\\\\(u.{4}|.)", text, perl = TRUE)
    regmatches(text, escapes) <- list(vapply(regmatches(text, escapes)[[1]], unescaped, ""))
  }
  text
}

unescaped <- function(escape) {
  letter <- substr(escape, 2, 2)
  switch(letter,
    u = intToUtf8(strtoi(substring(escape, 3), 16L)),
    n = "\n", t = "\t", r = "\r", b = "\b", f = "\f",
    letter
  )
}
