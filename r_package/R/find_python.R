# A Python to build the environment with: one that is there, or else one that uv downloads.

oldest_python <- "3.11"
# The one that uv is asked for. Every dependency has wheels for it.
preferred_python <- "3.13"
uv_releases <- "https://github.com/astral-sh/uv/releases/latest/download"

# NULL if there is none.
find_python <- function(python = NULL) {
  if (!is.null(python)) {
    return(suitable_python(path.expand(python)) %||% fail_install(
      "'", python, "' is not a 64-bit Python ", oldest_python, " or later with the venv module."
    ))
  }
  for (candidate in python_candidates()) {
    if (!is.null(found <- suitable_python(candidate))) {
      return(found)
    }
  }
  NULL
}

python_candidates <- function() {
  on_path <- Sys.which(c("python3", "python", "py", paste0("python3.", 20:11)))
  # RStudio's PATH often lacks the folders that the installers use.
  installed <- Sys.glob(c(
    file.path(Sys.getenv("LOCALAPPDATA"), "Programs/Python/Python3*/python.exe"),
    "/opt/homebrew/bin/python3", "/Library/Frameworks/Python.framework/Versions/3.*/bin/python3"
  ))
  unique(c(on_path[nzchar(on_path)], installed, downloaded_pythons()))
}

suitable_python <- function(python) {
  # Debian leaves ensurepip out of its Python, and then venv fails.
  probe <- paste(
    "import ensurepip, platform, sys, venv; assert sys.maxsize > 2**32;",
    "print(platform.python_version()); print(sys.executable)"
  )
  answer <- output_of(python, c("-I", "-X", "utf8", "-c", probe))
  version <- numeric_version(sub("^([0-9]+[.][0-9]+).*", "\\1", answer[1] %||% ""), strict = FALSE)
  if (length(answer) == 2 && isTRUE(version >= oldest_python)) answer[2]
}

downloaded_pythons <- function() {
  Sys.glob(file.path(home(), "python", "*", c("python.exe", "bin/python3")))
}

uv_python <- function() {
  scratch <- tempfile("uv-")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  uv <- if (nzchar(Sys.which("uv"))) Sys.which("uv") else download_uv(scratch)
  # With these, uv changes nothing outside our folder, and trusts an institute's own certificates.
  variables <- c(
    UV_PYTHON_INSTALL_DIR = file.path(home(), "python"), UV_PYTHON_INSTALL_BIN = "0",
    UV_PYTHON_INSTALL_REGISTRY = "0", UV_NO_CACHE = "1", UV_NATIVE_TLS = "1"
  )
  with_variables(variables, run_step(
    "Downloading Python", uv, c("python", "install", preferred_python),
    advice = "Behind a proxy, give `proxy`. Or install Python yourself, and try again."
  ))
  find_python() %||% fail_install("uv installed no Python that works here. Give `python`.")
}

download_uv <- function(folder) {
  inform("Downloading uv...", class = "fishpower_progress")
  archive <- uv_archive(Sys.info()[["sysname"]], R.version$arch)
  releases <- getOption("fishpower.uv_url", uv_releases)
  saved <- options(timeout = max(600, getOption("timeout")))
  on.exit(options(saved))
  path <- file.path(folder, archive)
  give_up <- function(problem) {
    fail_install(
      "uv could not be downloaded: ", conditionMessage(problem), ". Behind a proxy, give `proxy`. ",
      "Or install Python ", oldest_python, " or later yourself, and try again."
    )
  }
  outcome <- tryCatch(
    utils::download.file(paste0(releases, "/", archive), path, mode = "wb", quiet = TRUE),
    warning = identity, error = identity
  )
  if (inherits(outcome, "condition")) give_up(outcome)
  if (on_windows()) {
    utils::unzip(path, exdir = folder)
  } else {
    utils::untar(path, exdir = folder, tar = "internal")
  }
  uv <- list.files(folder, "^uv([.]exe)?$", recursive = TRUE, full.names = TRUE)
  if (length(uv) != 1) give_up(simpleError(paste(archive, "does not hold the program")))
  uv
}

uv_archive <- function(system, processor) {
  ending <- switch(system,
    Windows = "pc-windows-msvc.zip",
    Darwin = "apple-darwin.tar.gz",
    "unknown-linux-gnu.tar.gz"
  )
  sprintf("uv-%s-%s", sub("arm64", "aarch64", processor), ending)
}
