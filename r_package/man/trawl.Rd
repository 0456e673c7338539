\name{trawl}
\alias{trawl}
\alias{trawl_numbers}
\docType{data}
\title{A Simulated Trawl Fleet}
\description{
1,500 simulated hauls from 2011 to 2022. The stock falls by about half. Nominal CPUE hides that, because
more powerful vessels replace older ones, and every vessel gains 2\% a year in fishing power.
}
\usage{
trawl
trawl_numbers
}
\format{
\code{trawl} has the columns \code{year}, \code{month}, \code{vessel}, \code{gear}, \code{area},
\code{depth} (m), \code{hours} and \code{kg}. \code{trawl_numbers} has the fleet's catch in numbers, with
the columns \code{year} and \code{age2} to \code{age6}.
}
\examples{
with(trawl, tapply(kg, year, sum) / tapply(hours, year, sum))
}
\keyword{datasets}
