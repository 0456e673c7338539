# fishpower-bridge from R, without installing the R package.
#
# Source this file, or a copy of it. Then fishpower_run() runs an analysis and returns its tables as
# data frames, and fishpower_read() returns those of a result folder. They are the R package's own
# code, which is loaded from next to this file or from where the fishpower command keeps it.

fishpower_code <- local({
  sourcing <- Filter(function(frame) exists("ofile", frame, inherits = FALSE), sys.frames())
  file <- if (length(sourcing)) sourcing[[length(sourcing)]]$ofile
  here <- if (is.character(file)) dirname(normalizePath(file, mustWork = FALSE))
  code <- NULL

  package_beside <- function(folder) {
    package <- file.path(folder, "..", "r_package")
    package[file.exists(file.path(package, "R", "run.R"))]
  }

  ask_command <- function(command) {
    if (is.null(command)) command <- Sys.getenv("FISHPOWER", "fishpower")
    if (nzchar(Sys.which(command))) {
      suppressWarnings(system2(command, c("doctor", "--r-code"), stdout = TRUE, stderr = FALSE))
    }
  }

  load_package <- function(package) {
    code <- new.env(parent = baseenv())
    for (file in list.files(file.path(package, "R"), full.names = TRUE)) sys.source(file, code)
    for (method in ls(code, pattern = "[.]fishpower$")) {
      generic <- sub("[.](summary[.])?fishpower$", "", method)
      class <- substring(method, nchar(generic) + 2)
      registerS3method(generic, class, code[[method]], asNamespace("stats"))
    }
    code
  }

  # The environment that holds the package's functions. It is loaded on first use.
  function(command = NULL) {
    if (is.null(code)) {
      package <- package_beside(here)
      if (length(package) == 0) package <- package_beside(ask_command(command))
      if (length(package) == 0 && !requireNamespace("fishpower", quietly = TRUE)) {
        stop(
          "The fishpower command was not found, or is older than this file. Give its full path ",
          "as `command`, or in the environment variable FISHPOWER.",
          call. = FALSE
        )
      }
      code <<- if (length(package)) load_package(package) else asNamespace("fishpower")
    }
    code
  }
})

fishpower_run <- function(x, ..., command = NULL) {
  fishpower_code(command)$fishpower_run(x, ..., command = command)
}

fishpower_read <- function(folder) fishpower_code()$fishpower_read(folder)

fishpower_analysis <- function(logbook, settings, folder) {
  fishpower_code()$fishpower_analysis(logbook, settings, folder)
}
