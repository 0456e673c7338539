# Finding the Python side, and running it as a child process.

session <- new.env()

fishpower_available <- function() !is.null(locate_command())

# The words that start the command, or NULL.
locate_command <- function(command = NULL) {
  named <- command %||% Sys.getenv("FISHPOWER")
  if (!nzchar(named) && file.exists(own_python())) {
    # -I keeps out the user's own Python packages and settings.
    return(c(own_python(), "-I", "-m", "fishpower_bridge"))
  }
  path <- unname(Sys.which(path.expand(if (nzchar(named)) named else "fishpower")))
  if (nzchar(path)) path
}

find_command <- function(command = NULL) {
  found <- locate_command(command)
  if (!is.null(found)) {
    return(found)
  }
  named <- command %||% Sys.getenv("FISHPOWER")
  fail(
    "The fishpower command was not found",
    if (nzchar(named)) {
      c(" at '", named, "'. Correct `command`, or the environment variable FISHPOWER.")
    } else {
      c(". Run install_fishpower() once, or give the command's full path in the environment ",
        "variable FISHPOWER.")
    },
    class = "fishpower_install_error"
  )
}

# Runs the command with --events, and returns its last event. `log` gets its other messages.
run_command <- function(command, arguments, log, on_progress) {
  line <- paste(c(shQuote(c(command, arguments, "--events")), "2>", shQuote(log)), collapse = " ")
  # On Windows, whether pipe() starts a shell depends on the version and front end of R.
  if (on_windows()) line <- sprintf('cmd /d /s /c "%s"', line)
  # The R check then uses this R and its packages, as an renv project needs.
  variables <- c(R_HOME = R.home(), R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  events <- with_variables(variables, pipe(line, "rb"))
  # The command stops when its pipe is closed, so this also ends it after an interrupt.
  on.exit(close(events))
  started <- FALSE
  while (length(text <- readLines(events, 1, encoding = "UTF-8", warn = FALSE))) {
    Sys.sleep(0) # lets R see an interrupt
    event <- if (startsWith(text, '{"event"')) parse_json(text) else list(event = "other")
    switch(event$event,
      start = {
        started <- TRUE
        check_version(event$version, command)
      },
      progress = on_progress(event$text),
      error = ,
      done = return(event)
    )
  }
  report_crash(command, started, log)
}

report_crash <- function(command, started, log) {
  # R cuts a message at 1,000 characters, and the cause is on the last line.
  output <- paste(utils::tail(if (file.exists(log)) read_utf8(log), 6), collapse = "\n")
  if (started) {
    fail(
      "The Python side stopped unexpectedly. Unless it ran out of memory or was stopped from ",
      "outside, this is a bug in fishpower. Its last output was:\n", output,
      class = "fishpower_internal_error"
    )
  }
  problem <- if (grepl("unrecognized arguments", output, fixed = TRUE)) {
    "is too old for this R code"
  } else {
    "did not start"
  }
  fail(
    "The fishpower command at '", command[1], "' ", problem, ". ", update_advice(command), "\n",
    output,
    class = "fishpower_install_error"
  )
}

# Each mismatch is reported once in a session.
check_version <- function(version, command) {
  namespace <- topenv(environment())
  is_sourced <- environmentName(namespace) != "fishpower" # and so has no version of its own
  if (is_sourced || identical(session$mismatch, c(command, version))) {
    return(invisible())
  }
  ours <- unname(getNamespaceVersion(namespace))
  problem <- if (version != ours) {
    sprintf("The R package has version %s, but its Python side has version %s.", ours, version)
  } else if (command[1] == own_python() && !is_up_to_date()) {
    "The Python side was installed from other code than this R package came with."
  }
  if (!is.null(problem)) {
    session$mismatch <- c(command, version)
    warn(problem, " ", update_advice(command), class = "fishpower_version_warning")
  }
}

update_advice <- function(command) {
  if (command[1] != own_python() && nzchar(Sys.getenv("FISHPOWER"))) {
    "Update it, or unset the environment variable FISHPOWER and run install_fishpower()."
  } else {
    "Run install_fishpower() to get the matching Python side."
  }
}
