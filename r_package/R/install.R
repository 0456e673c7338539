# The Python side, in a virtual environment in the user's own R data folder.

home <- function() normalizePath(tools::R_user_dir("fishpower", "data"), "/", mustWork = FALSE)

own_python <- function(environment = file.path(home(), "environment")) {
  file.path(environment, if (on_windows()) "Scripts/python.exe" else "bin/python")
}

install_fishpower <- function(python = NULL, wheels = NULL, proxy = NULL, source = NULL,
                              force = FALSE, ask = interactive()) {
  if (!is.null(wheels) && length(list.files(wheels, "[.]whl$")) == 0) {
    fail("`wheels` must be a folder of .whl files, and '", wheels, "' has none.")
  }
  code <- python_code(source, wheels)
  if (!force && is.null(c(source, python)) && is_up_to_date() && starts(own_python())) {
    inform("The Python side is up to date, in ", home(), ".")
    return(invisible(home()))
  }
  python <- find_python(python)
  if (is.null(python) && !is.null(wheels)) {
    fail_install("No Python ", oldest_python, " or later was found. Install one, or give `python`.")
  }
  if (ask && !agrees(install_question(python, wheels))) fail_install("Nothing was installed.")
  dir.create(home(), showWarnings = FALSE, recursive = TRUE)
  with_variables(install_variables(proxy), build_environment(python %||% uv_python(), code, wheels))
  session$mismatch <- NULL
  inform("fishpower is ready. Its Python side is in ", home(), ".")
  if (nzchar(Sys.getenv("FISHPOWER"))) {
    warn("The environment variable FISHPOWER is set, so the command that it names is used instead.")
  }
  invisible(home())
}

remove_fishpower <- function(ask = interactive()) {
  if (!dir.exists(home())) {
    inform("There is nothing to remove.")
  } else if (!ask || agrees(paste0("Remove ", home(), " and all that it holds?"))) {
    if (unlink(home(), recursive = TRUE, expand = FALSE) != 0) {
      fail_install("Could not remove all of ", home(), ". Close other R sessions, and try again.")
    }
    inform("Removed ", home(), ".")
  }
  invisible(!dir.exists(home()))
}

fail_install <- function(...) fail(..., class = "fishpower_install_error")

agrees <- function(question) {
  inform(paste(strwrap(question), collapse = "\n"))
  tolower(substr(trimws(readline("Continue? (yes/no) ")), 1, 1)) == "y"
}

install_question <- function(python, wheels) {
  joined(
    "fishpower will install its Python side in ", home(), ". That takes about 750 MB, and changes ",
    "nothing else. ",
    if (is.null(python)) "No suitable Python was found, so it will get one with the program uv. ",
    if (is.null(wheels)) "The packages that it needs will be downloaded with pip."
  )
}

install_variables <- function(proxy) {
  # pip and uv take the proxy from these, and so it appears in no command line.
  proxies <- c("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY")
  c(PIP_USER = "false", if (!is.null(proxy)) stats::setNames(rep(proxy, 4), proxies))
}

# The new environment replaces the old one only once it works.
build_environment <- function(python, code, wheels) {
  force(python)
  new <- file.path(home(), "new")
  old <- file.path(home(), "old")
  current <- file.path(home(), "environment")
  unlink(c(new, old), recursive = TRUE, expand = FALSE)
  on.exit(unlink(new, recursive = TRUE, expand = FALSE))
  run_step("Making a Python environment", python, c("-I", "-m", "venv", new))
  offline <- if (!is.null(wheels)) c("--no-index", "--find-links", normalizePath(wheels, "/"))
  run_step(
    "Installing the Python packages, which takes a few minutes", own_python(new),
    c("-I", "-m", "pip", "install", "--no-input", "--prefer-binary", offline, code$requirement),
    advice = "Behind a proxy, give `proxy`. Without the internet, give `wheels`."
  )
  run_step("Testing them", own_python(new), c("-I", "-c", "import fishpower_bridge.workflow"))
  write_utf8(code$identity, file.path(new, "fishpower-code.txt"))
  moved <- function(from, to) suppressWarnings(file.rename(from, to))
  if ((dir.exists(current) && !moved(current, old)) || !moved(new, current)) {
    moved(old, current)
    fail_install("Could not replace ", current, ". Close other R sessions, and try again.")
  }
  unlink(old, recursive = TRUE, expand = FALSE)
}

# The program's output, or NULL if it fails.
output_of <- function(program, arguments) {
  output <- tryCatch(
    suppressWarnings(system2(program, shQuote(arguments), stdout = TRUE, stderr = FALSE)),
    error = function(error) NULL
  )
  if (is.null(attr(output, "status"))) output
}

starts <- function(python) {
  !is.null(output_of(python, c("-I", "-m", "fishpower_bridge", "--version")))
}

run_step <- function(what, program, arguments, advice = NULL) {
  inform(what, "...", class = "fishpower_progress")
  log <- tempfile("fishpower-install-", fileext = ".log")
  if (suppressWarnings(system2(program, shQuote(arguments), stdout = log, stderr = log)) != 0) {
    last <- utils::tail(if (file.exists(log)) read_utf8(log), 12)
    fail_install(
      "The installation failed, and any earlier one is unchanged. ", advice, "\nThe end of ", log,
      ":\n", paste(last, collapse = "\n")
    )
  }
}
