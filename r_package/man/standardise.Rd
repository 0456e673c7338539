\name{standardise}
\alias{standardise}
\title{Standardise CPUE}
\description{
Fits a model of catch rates, and gives the annual index, effective effort and a tuning file. It takes
the formula, data and family that you gave to \code{glm}, \code{gam} or \code{glmmTMB}.
}
\usage{
standardise(formula, data, family = NULL, ..., weights, subset, offset,
            na.action = "na.omit", name = "fleet", output = NULL,
            report = !is.null(output), r_check = "auto",
            quiet = getOption("fishpower.quiet", FALSE))
}
\arguments{
\item{formula}{The model. The response is a rate, as in \code{kg / hours ~} or \code{log(cpue) ~}, or
  a catch with an offset. The terms must include the year. They can be mgcv's smooths and lme4's
  random effects.}
\item{data}{The logbook, as a data frame, tibble or data.table.}
\item{family}{A family object from stats, MASS, mgcv, statmod, glmmTMB or sdmTMB, or a name such as
  \code{"tweedie"} or \code{"delta-gamma"}. The default is \code{Gamma(link = "log")}, or a normal
  model if the response is a logarithm.}
\item{\dots}{Further settings. See \sQuote{Further settings}.}
\item{weights, offset}{As in \code{\link{glm}}. They are looked up in \code{data} first. The offset
  is also added to the formula of any further model or fleet whose response is the same column. A
  formula with another response must have its own effort or offset.}
\item{subset}{The rows that are this fleet. The others are left out of the total catch and effort
  too. To leave rows out of the fit alone, use \code{select = list(where = "depth < 200")}.}
\item{na.action}{\code{na.omit}, \code{na.exclude} or \code{na.fail}. The rows that were not fitted are
  listed in the table \code{dropped}.}
\item{name}{The fleet's name, for the tuning file and the report.}
\item{output}{A folder for the result files. By default they go to a temporary folder.}
\item{report}{Whether to write \file{report.html}, the figures and a workbook. A list gives the
  report's settings, such as \code{list(word = TRUE)}.}
\item{r_check}{\code{"auto"} fits the model again in R and compares the results. \code{"require"} also
  fails if that cannot be done. \code{"off"} is quicker.}
\item{quiet}{Whether to leave out the messages. Warnings are always given.}
}
\section{Further settings}{
Any key of an analysis file's \code{[model]} section is an argument. Examples are
\code{cluster = "vessel"}, \code{presence_formula}, \code{method = "ml"} and
\code{diagnostics = FALSE}. So are glmmTMB's \code{REML}, \code{ziformula} and \code{dispformula}, and
mgcv's \code{select} and \code{gamma}. mgcv's \code{knots} can give the two ends of a cyclic smooth.

So are the keys of \code{[data]}, such as \code{year_starts = 7} and \code{where = "year > 2004"}.
\code{by = "gear"} makes a fleet of each value of that column, and \code{split_at = 2011} makes one
before that year and one from it.

Any other section is a list, in which a data frame can stand for a file:
\describe{
\item{\code{columns = list(year = "Yr", vessel = "Boat")}}{Which column is the year, vessel, area
  and so on, if it has another name.}
\item{\code{power = list(creep = 0.02)}}{Corrects the index and the effort for fishing power.}
\item{\code{tuning = list(catch_at_age = numbers)}}{Makes a tuning file with ages.}
\item{\code{scenarios = list(creep = c(0.01, 0.02))}}{Adds scenarios for \code{\link{assess}}.}
\item{\code{fleets = list(Beam = list(data = list(where = "gear == 'beam'")))}}{Names the fleets, each
  with the settings in which it differs.}
\item{\code{combine = list()}}{Makes one index from the fleets', as the table \code{combined}.}
\item{\code{export = list(min_cv = 0.2)}}{Sets a floor under the errors that an assessment gets.}
}
}
\section{Differences from glm}{
\itemize{
\item The year, month, quarter, week, vessel, area, metier and trip are factors, even if they hold
  numbers. A message says so. For a slope, write \code{as.numeric(month)}.
\item Every factor has treatment contrasts, even an ordered one. Its first level is the reference.
  Months are numbered, and January is the first.
\item Random effects and smooths are estimated by REML, unless you give \code{method} or \code{REML}.
}
A function or variable of your own in the formula is evaluated in R. Its values are sent as a column,
so a prediction grid for \code{space} cannot supply them.
}
\value{An object of class \code{fishpower}. See \link{fishpower-methods}.}
\seealso{\code{\link{write_tuning}}, \code{\link{as_sam}}, \code{\link{assess}}}
\examples{
if (fishpower_available()) {
  fit <- standardise(kg / hours ~ factor(year) + vessel + area + poly(depth, 2),
                     data = trawl, family = Gamma(link = "log"),
                     power = list(creep = 0.02), r_check = "off")
  print(fit)
  plot(fit)
}
}
