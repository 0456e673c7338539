\name{fishpower_run}
\alias{fishpower_run}
\alias{fishpower_read}
\title{Run Any Analysis, or Read Its Results}
\description{
\code{fishpower_run} runs an analysis file, or the same sections given as lists. Unlike
\code{\link{standardise}}, it evaluates nothing in R: a formula means what it means in an analysis
file. \code{fishpower_read} reads a result folder, and does not need the Python side.
}
\usage{
fishpower_run(x, ..., output = tempfile("fishpower-"), r_check = "auto",
              engine = "auto", report = TRUE, command = NULL,
              quiet = getOption("fishpower.quiet", FALSE))

fishpower_read(folder)
}
\arguments{
\item{x}{An analysis file; or the logbook, as a path or a data frame; or \code{NULL} for no logbook.}
\item{\dots}{The sections, as lists, unless \code{x} is an analysis file. A data frame can stand for
  any file that they name.}
\item{output, folder}{The result folder.}
\item{r_check}{\code{"auto"}, \code{"require"} or \code{"off"}; or the section of that name, as a list.}
\item{engine}{\code{"auto"}, \code{"statsmodels"} or \code{"sparse"}. They give the same numbers.}
\item{report}{Whether to write the report, figures and workbook; or the section of that name, as a list.}
\item{command}{The path of the \command{fishpower} command. For the default, see
  \code{\link{install_fishpower}}.}
\item{quiet}{Whether to leave out the messages of progress.}
}
\value{An object of class \code{fishpower}. See \link{fishpower-methods}.}
\examples{
if (fishpower_available()) {
  folder <- tempfile()
  fishpower_run(trawl, columns = list(catch = "kg", effort = "hours"),
                model = list(formula = ~ year + vessel + area, diagnostics = FALSE),
                output = folder, report = FALSE, r_check = "off", engine = "sparse")
  fishpower_read(folder)$effort
}
}
