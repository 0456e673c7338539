\name{fishpower-methods}
\alias{fishpower-methods}
\alias{print.fishpower}
\alias{summary.fishpower}
\alias{plot.fishpower}
\alias{coef.fishpower}
\alias{logLik.fishpower}
\alias{nobs.fishpower}
\alias{fitted.fishpower}
\alias{residuals.fishpower}
\alias{as.data.frame.fishpower}
\title{Working with the Results}
\description{
The results are a list of data frames, such as \code{x$index}, \code{x$effort} and \code{x$dropped}.
\code{x$tuning} is the path of the tuning file. The object needs neither Python nor its result folder,
so \code{\link{saveRDS}} keeps all of it.
}
\usage{
\method{print}{fishpower}(x, ...)
\method{summary}{fishpower}(object, ...)
\method{plot}{fishpower}(x, which = "index", ...)
\method{coef}{fishpower}(object, ...)
\method{logLik}{fishpower}(object, ...)
\method{nobs}{fishpower}(object, ...)
\method{fitted}{fishpower}(object, component = NULL, ...)
\method{residuals}{fishpower}(object, type = NULL, component = NULL, ...)
\method{as.data.frame}{fishpower}(x, row.names = NULL, optional = FALSE, ..., table = NULL)
}
\arguments{
\item{x, object}{A result of \code{\link{standardise}}, \code{\link{fishpower_run}} or
  \code{\link{fishpower_read}}.}
\item{which}{\code{"index"}, \code{"effort"}, \code{"steps"} (the index as each term is added) or
  \code{"residuals"} (a normal quantile plot).}
\item{component}{For a delta model, \code{"presence"} or \code{"positive"}. By default, the fitted
  value is the expected catch rate of both together, or the expected catch if there is an offset.}
\item{type}{\code{"deviance"}, \code{"pearson"}, \code{"response"} or \code{"quantile"}. The default is
  \code{"deviance"}, or \code{"response"} for a whole delta model.}
\item{table}{The name of a table. The default is the index.}
\item{row.names, optional}{Not used.}
\item{\dots}{For \code{plot}, graphical parameters such as \code{ylim}.}
}
\details{
\code{coef} gives the fixed effects. Those of a delta model start with \code{presence_} or
\code{positive_}, and those of other models with several components start likewise.

\code{\link{AIC}} and \code{\link{BIC}} work from \code{logLik}. With random effects or smooths, that is
the marginal likelihood, as in glmmTMB, so the AIC is not the one that mgcv gives. To compare models
with different fixed terms, fit them with \code{REML = FALSE}.

Fitted values include the random effects. Only \code{standardise} keeps them and the residuals, and
its result therefore \strong{holds the catch of every record}. Treat a saved copy as you treat the
logbook.

With several fleets, \code{x$fleets} has each fleet's own results. \code{coef}, \code{fitted} and
\code{residuals} then give a list, \code{logLik} gives the sum, and \code{as.data.frame} has a column
\code{fleet}.

A fleet that cannot be fitted gives a warning, and \code{x$fleet_summary} has the reason. The other
fleets are returned. The converters and \code{\link{assess}} then take only single fleets, so that no
assessment lacks one unnoticed.
}
\examples{
if (fishpower_available()) {
  fit <- standardise(log(kg / hours) ~ factor(year) + area + (1 | vessel), trawl,
                     diagnostics = FALSE, r_check = "off")
  print(summary(fit))
  print(AIC(fit))
  plot(fitted(fit), residuals(fit))
}
}
