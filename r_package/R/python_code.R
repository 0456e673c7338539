# Which Python code belongs to this R package.
#
# A built package carries it in its python folder, which in the repository holds symbolic links.
# Where git or tar could not make those, as on Windows, the commit that remotes or pak recorded
# says where the code is.

# `requirement` is what pip installs, and `identity` tells it from the code of another commit.
python_code <- function(source = NULL, wheels = NULL) {
  identity <- code_identity()
  if (!is.null(source)) {
    requirement <- if (file.exists(source)) normalizePath(source, "/") else source
    return(list(requirement = requirement, identity = identity))
  }
  can_build <- length(list.files(wheels %||% character(), "^hatchling-")) > 0
  requirement <- if (!is.null(wheels) && !(can_build && has_bundled_code())) {
    own_wheel(wheels)
  } else if (has_bundled_code()) {
    system.file("python", package = "fishpower")
  } else {
    remote_requirement(utils::packageDescription("fishpower"))
  }
  list(requirement = requirement, identity = identity)
}

has_bundled_code <- function() {
  nzchar(system.file("python", "fishpower_bridge", "__init__.py", package = "fishpower"))
}

own_wheel <- function(wheels) {
  name <- sprintf("fishpower_bridge-%s-py3-none-any.whl", utils::packageVersion("fishpower"))
  if (!file.exists(file.path(wheels, name))) {
    fail_install("The folder `wheels` has no ", name, ". ?install_fishpower shows how to make it.")
  }
  normalizePath(file.path(wheels, name), "/")
}

remote_requirement <- function(description) {
  field <- function(name) description[[paste0("Remote", name)]]
  is_public_host <- all(field("Host") == "api.github.com")
  if (identical(field("Type"), "github") && is_public_host) {
    # An archive, so that git is not needed.
    return(sprintf(
      "https://github.com/%s/%s/archive/%s.zip", field("Username"), field("Repo"), field("Sha")
    ))
  }
  if (identical(field("Type"), "local")) {
    checkout <- dirname(field("Url") %||% "")
    if (file.exists(file.path(checkout, "pyproject.toml"))) {
      return(checkout)
    }
  } else if (!is.null(field("Url")) && !is.null(field("Sha"))) {
    return(sprintf("git+%s@%s", git_url(field("Url")), field("Sha")))
  }
  fail_install(
    "This copy of the R package lacks its Python code. Give `source`: the folder or URL of the ",
    "fishpower-bridge repository that the package was installed from."
  )
}

# pip needs a scheme, where git takes a path or user@host:path.
git_url <- function(url) {
  if (grepl("://", url, fixed = TRUE)) {
    url
  } else if (grepl("^[^/]+@[^/]+:", url)) {
    paste0("ssh://", sub(":", "/", url, fixed = TRUE))
  } else {
    paste0("file:///", sub("^/", "", chartr("\\", "/", url)))
  }
}

code_identity <- function() {
  session$identity <- session$identity %||% if (has_bundled_code()) {
    folder <- system.file("python", package = "fishpower")
    files <- sort(list.files(folder, recursive = TRUE), method = "radix")
    files <- files[!grepl("__pycache__|^README", files)]
    paste(tools::md5sum(file.path(folder, files)), files)
  } else {
    description <- utils::packageDescription("fishpower")
    paste(description$Version, description$RemoteSha %||% description$Built)
  }
  session$identity
}

is_up_to_date <- function() {
  record <- file.path(home(), "environment", "fishpower-code.txt")
  file.exists(record) && identical(read_utf8(record), code_identity())
}
