options(fishpower.quiet = TRUE)
tight <- glm.control(epsilon = 1e-14, maxit = 200)
hauls <- transform(trawl, year = factor(year))

# Each run starts Python, so the tests make few runs and ask much of each.
needs_python <- function() skip_if_not(fishpower_available(), "the Python side is not installed")

quickly <- function(...) {
  needs_python()
  call <- match.call(standardise)
  call[[1]] <- quote(standardise)
  call$r_check <- "off"
  call$diagnostics <- FALSE
  eval(call, parent.frame())
}

# The formula that the Python side would get, and the columns that would be added for it.
translated <- function(formula, data = hauls, fits_every_row = TRUE) {
  scope <- new_scope(data, NULL, NULL, parent.frame())
  scope$fits_every_row <- fits_every_row
  text <- expression_text(translate_formula(formula, scope))
  list(text = text, added = scope$data[setdiff(names(scope$data), names(data))])
}

# A command that prints these lines and ends.
mock_command <- function(...) {
  skip_on_os("windows")
  path <- tempfile()
  writeLines(c("#!/bin/sh", ...), path)
  Sys.chmod(path, "755")
  path
}
