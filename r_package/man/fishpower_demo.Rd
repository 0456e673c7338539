\name{fishpower_demo}
\alias{fishpower_demo}
\title{Write the Simulated Files of the Demo}
\description{
Writes the files that the manual's examples use: a clean logbook and a messy one, catch at age, a
stock's Lowestoft files and an analysis file. The tables of that analysis go into the subfolder
\file{out}. A file that you have edited is never replaced.
}
\usage{
fishpower_demo(folder = "demo")
}
\arguments{
\item{folder}{The folder to write them to.}
}
\value{The folder, invisibly.}
\examples{
\dontrun{
fishpower_demo()
results <- fishpower_run("demo/analysis.toml")
}
}
