\name{install_fishpower}
\alias{install_fishpower}
\alias{remove_fishpower}
\alias{fishpower_available}
\title{Install, Update or Remove the Python Side}
\description{
\code{install_fishpower} installs the Python code that belongs to this R package. It goes into an
environment of its own in \code{tools::R_user_dir("fishpower")}, which needs no administrator's rights.
Run it once, and again after you update the R package. If it fails, the earlier installation stays.
}
\usage{
install_fishpower(python = NULL, wheels = NULL, proxy = NULL, source = NULL,
                  force = FALSE, ask = interactive())

remove_fishpower(ask = interactive())

fishpower_available()
}
\arguments{
\item{python}{The path of Python 3.11 or later. By default one is looked for. If there is none, the
  program uv downloads one into the same folder.}
\item{wheels}{A folder of Python packages, for a computer without the internet.}
\item{proxy}{A proxy server, such as \code{"http://proxy.example.org:8080"}. Without it, the
  environment variable \env{https_proxy} and pip's own settings apply.}
\item{source}{A copy of the fishpower-bridge repository, or anything else that pip installs. It is
  needed only if the R package cannot find its Python code.}
\item{force}{Whether to install even if the installation is up to date. That gets the newest versions
  of the Python packages that it depends on.}
\item{ask}{Whether to ask before anything is changed.}
}
\section{Without the internet}{
On a connected computer with the same operating system and version of Python, run this in a copy of
the repository:
\preformatted{python -m pip wheel --wheel-dir wheels . hatchling}
Copy the folder \file{wheels}, and give its path as \code{wheels}.

If your institute has its own copy of uv's releases, set \code{options(fishpower.uv_url = )} to the
folder that holds the archives. The environment variable \env{UV_PYTHON_INSTALL_MIRROR} does the same
for Python.
}
\section{Which command is run}{
The first of these is used: the command that the environment variable \env{FISHPOWER} names, the one
that \code{install_fishpower} installed, and \command{fishpower} on the \env{PATH}. If it does not match
the R package, the first analysis of the session gives a warning.
}
\value{
\code{install_fishpower} returns its folder, and \code{remove_fishpower} whether that is gone, both
invisibly. \code{fishpower_available} returns whether a command was found.
}
\examples{
fishpower_available()

\dontrun{
install_fishpower()
install_fishpower(wheels = "D:/wheels")
remove_fishpower()
}
}
