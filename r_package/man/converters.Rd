\name{converters}
\alias{as_FLIndices}
\alias{as_sam}
\alias{as_spict}
\alias{as_ss3}
\alias{as_jabba}
\alias{write_tuning}
\alias{scenario_names}
\title{Give the Index to an Assessment Model}
\description{
Each function returns the index of every fleet in the form that one assessment package takes.
\code{write_tuning} writes a Lowestoft tuning file. \code{scenario_names} lists the scenarios.
}
\usage{
as_FLIndices(x, scenario = NULL)
as_sam(x, scenario = NULL, weight = "precision")
as_spict(x, catch, scenario = NULL)
as_ss3(x, scenario = NULL, fleet = NULL)
as_jabba(x, catch = NULL, scenario = NULL)
write_tuning(x, file, scenario = NULL)
scenario_names(x)
}
\arguments{
\item{x}{The results, or the scenario that \code{\link{assess}} gives to your function.}
\item{scenario}{\code{"nominal"}, \code{"standardised"}, \code{"corrected"} (the default), or an assumed
  rate of creep such as \code{"creep 0.02"}. Without a \code{power} setting, the corrected index is
  the standardised one.}
\item{weight}{\code{"precision"} is 1 / variance, for SAM's default of \code{fixVarToWeight = 0}.
  \code{"variance"} is for \code{fixVarToWeight = 1}. \code{"none"} gives no weights.}
\item{catch}{The catch of the whole stock: a data frame of \code{year} and \code{catch}, or numbers that
  are named by year.}
\item{fleet}{Each fleet's number in the Stock Synthesis model. The default is
  \code{export = list(fleet_number = )}, or else 1, 2 and so on.}
\item{file}{The file to write.}
}
\details{
A logbook's standard errors leave out any change in catchability that the whole fleet shares, so they
are too small to weight an assessment by. \code{export = list(process_error = , min_cv = )} in the
analysis widens the errors that these functions give.
}
\value{
\describe{
\item{\code{as_FLIndices}}{An \code{FLIndices} object, which needs the package FLCore. A fleet with ages
  is an \code{FLIndex}, and one without is an \code{FLIndexBiomass}. \code{index.var} is the variance
  of the log index.}
\item{\code{as_sam}}{A list of matrices, for \code{surveys} in \code{setup.sam.data}. An index without
  ages has the age -1. Set \code{keyBiomassTreat = 2} for it, or SAM takes it as an index of SSB.}
\item{\code{as_spict}}{The list \code{inp}, for \code{fit.spict}.}
\item{\code{as_ss3}}{The annual index, as rows for the element \code{CPUE} of r4ss's \code{SS_readdat}.}
\item{\code{as_jabba}}{The arguments \code{cpue} and \code{se} of \code{build_jabba}. With \code{catch},
  the list has that too, and a row for every year of catch, as JABBA requires.}
}
}
\examples{
if (fishpower_available()) {
  fit <- standardise(kg / hours ~ factor(year) + vessel + area, trawl,
                     tuning = list(catch_at_age = trawl_numbers),
                     scenarios = list(creep = 0.02), diagnostics = FALSE, r_check = "off")
  print(scenario_names(fit))
  print(as_sam(fit, scenario = "creep 0.02"))
  print(as_ss3(fit, fleet = 3))
  str(as_spict(fit, catch = tapply(trawl$kg, trawl$year, sum)))
  write_tuning(fit, tempfile(fileext = ".txt"))
}
}
