\name{fishpower-package}
\alias{fishpower-package}
\alias{fishpower}
\docType{package}
\title{Standardised CPUE Indices and Effective Effort from Logbooks}
\description{
Turns a logbook into a standardised index of catch per unit effort (CPUE), effective effort and a
tuning file. The models are fitted by a Python program, which the package installs and runs for you.
They are then fitted again in R, as a check.
}
\details{
\tabular{ll}{
\code{\link{install_fishpower}} \tab installs the Python side, once \cr
\code{\link{fishpower_demo}} \tab writes the simulated files of the tutorial \cr
\code{\link{standardise}} \tab fits a model, from a call shaped like \code{glm}'s \cr
\code{\link{fishpower_run}} \tab runs any analysis, from a file or from lists \cr
\code{\link{write_tuning}} \tab writes the Lowestoft tuning file \cr
\code{\link{as_sam}} and others \tab give what FLR, SAM, SPiCT, Stock Synthesis and JABBA take \cr
\code{\link{assess}} \tab runs your own assessment on each scenario of fishing power
}
Start with \code{vignette("glm-to-tuning-file", package = "fishpower")}. The manual in the
\file{docs} folder of the fishpower-bridge repository describes every setting and table.
}
\section{Conditions}{
Every error has the class \code{fishpower_error}, and one of these:
\describe{
\item{\code{fishpower_input_error}}{The data, an argument or the model is at fault.}
\item{\code{fishpower_check_error}}{R's own fit disagrees, or was required and did not run. The
  error's element \code{results} holds the results.}
\item{\code{fishpower_install_error}}{The Python side is missing, or could not be installed.}
\item{\code{fishpower_internal_error}}{The Python side stopped unexpectedly.}
}
Warnings have the class \code{fishpower_warning}. Progress is shown in messages of the class
\code{fishpower_progress}, which \code{options(fishpower.quiet = TRUE)} turns off for analyses.
An interrupt stops the Python process within a few seconds.
}
\keyword{package}
