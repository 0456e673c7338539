\name{assess}
\alias{assess}
\alias{summary.fishpower_assessment}
\alias{plot.fishpower_assessment}
\title{Run Your Own Assessment on Each Scenario}
\description{
Calls your assessment with the nominal, standardised and corrected index, and with each assumed rate
of creep. It then compares the results. A scenario that fails gives a warning, and the others are kept.
}
\usage{
assess(x, fun, ..., scenarios = NULL, quiet = getOption("fishpower.quiet", FALSE))

\method{summary}{fishpower_assessment}(object, reference = NULL, ...)
\method{plot}{fishpower_assessment}(x, which = NULL, ...)
}
\arguments{
\item{x}{For \code{assess}, a result of \code{\link{standardise}} or \code{\link{fishpower_run}}. For
  \code{plot}, a result of \code{assess}.}
\item{fun}{A function of one scenario. It should return a data frame with a column \code{year}, or named
  numbers.}
\item{\dots}{Further arguments to \code{fun}. For \code{plot}, graphical parameters.}
\item{scenarios}{The scenarios to run. The default is all of \code{\link{scenario_names}(x)}.}
\item{quiet}{Whether to leave out the messages of progress.}
\item{object}{A result of \code{assess}.}
\item{reference}{The scenario that the others are compared with. The default is the first.}
\item{which}{The quantities to plot. The default is all.}
}
\details{
Give the scenario to a converter such as \code{\link{as_spict}}, or use its elements:
\describe{
\item{\code{scenario}}{Its name.}
\item{\code{index}}{A data frame of \code{fleet}, \code{year}, \code{time}, \code{index} and \code{se_log}.}
\item{\code{tuning}}{The path of its tuning file.}
}
}
\value{
A list. \code{table} has what \code{fun} returned, with a column \code{scenario}. \code{values} has it
unchanged, so it can be a fitted model. \code{errors} has the message of each scenario that failed.

\code{summary} and \code{print} give the last year of each scenario, with its change in percent from
the reference.
}
\examples{
if (fishpower_available()) {
  fit <- standardise(kg / hours ~ factor(year) + vessel + area, trawl,
                     scenarios = list(creep = 0.02), diagnostics = FALSE, r_check = "off")
  runs <- assess(fit, function(s) {
    data.frame(year = s$index$year, depletion = s$index$index / s$index$index[1])
  })
  print(runs)
  plot(runs)
}

\dontrun{
# With the package spict, and a data frame of the stock's catch
assess(fit, function(s) {
  model <- spict::fit.spict(as_spict(s, catch))
  c(b_bmsy = spict::get.par("logBlBmsy", model, exp = TRUE)[, "est"])
})
}
}
