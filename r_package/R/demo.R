# The simulated files of the manual's tutorial.

fishpower_demo <- function(folder = "demo") {
  command <- find_command()
  path <- normalizePath(folder, "/", mustWork = FALSE)
  arguments <- c(command[-1], "demo", path, "--no-report", "--r-check", "off", "--quiet")
  output <- suppressWarnings(system2(command[1], shQuote(arguments), stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(output, "status"))) fail(sub("^error: ", "", paste(output, collapse = "\n")))
  invisible(folder)
}
