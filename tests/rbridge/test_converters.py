"""The assessment packages themselves take what the R package's converters give them."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge.simulate.demo import demo_files
from tests.helpers import close, in_r, require_package

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("r_package")]

# The demo's simulated fleet, with its numbers at age, and its index vessels as a biomass series.
FIT = """
library(fishpower)
steady <- "vessel %in% c('V01', 'V02', 'V03', 'V04')"
aged <- list(
  data = list(where = paste0("!(", steady, ")")), power = list(creep = 0.03),
  tuning = list(catch_at_age = "numbers.csv", timing = c(0.25, 0.75))
)
x <- standardise(kg / hours ~ year + vessel + month + area, read.csv("logbook.csv"),
  fleets = list(Aged = aged, Steady = list(data = list(where = steady))),
  export = list(min_cv = 0.1, process_error = 0.1), diagnostics = FALSE, r_check = "off", quiet = TRUE
)
"""


@pytest.fixture
def with_fit(project):
    for name, content in demo_files().items():
        project.add(name, content)
    return lambda code: in_r(f'setwd("{project.folder.as_posix()}"){FIT}{code}')


def test_flcore_finds_the_object_valid_and_like_the_file(with_fit):
    require_package("FLCore")
    r = with_fit(
        """suppressMessages(library(FLCore))
        ours <- as_FLIndices(x); read <- readFLIndices(x$tuning)
        stopifnot(validObject(ours), sapply(ours, validObject), is(ours$Steady, "FLIndexBiomass"))
        stopifnot(identical(dimnames(index(ours$Aged)), dimnames(index(read$Aged))))
        numbers <- function(a) c(index(a), catch.n(a), effort(a), range(a)[c("min", "max", "minyear", "maxyear", "startf", "endf")])
        list(ours = numbers(ours$Aged), read = numbers(read$Aged),
             biomass = c(index(window(ours, start = 2010)$Steady)), index = tail(x$fleets$Steady$index$corrected, -5))"""
    )
    close(r["ours"], r["read"])
    close(r["biomass"], r["index"])


def test_sam_finds_the_simulated_stock_in_the_corrected_scenario(with_fit, project):
    require_package("stockassessment")
    r = with_fit(
        """library(stockassessment)
        read <- function(name) read.ices(sprintf("stock/%s.txt", name))
        w <- read("stock_weights"); m <- read("m")
        runs <- assess(x, scenarios = c("nominal", "corrected"), quiet = TRUE, function(s) {
          data <- setup.sam.data(
            surveys = c(read("tuning")[1], as_sam(s)), residual.fleets = read("catch_numbers"),
            prop.mature = read("maturity"), stock.mean.weight = w, catch.mean.weight = w,
            land.mean.weight = w, dis.mean.weight = w, natural.mortality = m, land.frac = 1 + 0 * m,
            prop.f = 0 * m, prop.m = 0 * m
          )
          stopifnot(data$fleetTypes == c(0, 2, 2, 3), data$sampleTimes[3] == 0.5)
          stopifnot(!anyNA(data$weight[data$aux[, "fleet"] > 2]))
          conf <- defcon(data)
          conf$keyBiomassTreat[4] <- 2
          # The simulated stock has no process error and a constant selection. Left free, those two
          # parameters would run to their bounds.
          start <- modifyList(defpar(data, conf), list(logSdLogN = c(-0.5, -5), itrans_rho = 4))
          held <- list(logSdLogN = factor(c(1, NA)), itrans_rho = factor(NA))
          capture.output(fit <- sam.fit(data, conf, start, map = held, silent = TRUE))
          stopifnot(fit$opt$convergence == 0)
          ssbtable(fit)[, 1]
        })
        if (length(runs$errors)) stop(runs$errors)
        list(ssb = summary(runs)$value)"""
    )
    nominal, corrected = r["ssb"] / pd.read_csv(project.folder / "truth.csv")["ssb"].iloc[-1]
    assert abs(corrected - 1) < 0.15 < nominal - 1, (nominal, corrected)


def test_spict_fits_both_fleets_and_is_more_hopeful_of_nominal_cpue(with_fit):
    require_package("spict")
    r = with_fit(
        """suppressMessages(library(spict))
        runs <- assess(x, scenarios = c("nominal", "corrected"), quiet = TRUE, function(s) {
          inp <- as_spict(s, read.csv("catch.csv"))
          inp$priors <- list(logn = c(0.693, 0.1, 1), logr = c(-0.693, 0.3, 1), logbkfrac = c(-0.693, 0.3, 1))
          inp$dteuler <- 0.25
          fit <- fit.spict(inp)
          stopifnot(fit$opt$convergence == 0, fit$inp$nindex == 2, fit$inp$nobsI == 16)
          c(b_bmsy = get.par("logBlBmsy", fit, exp = TRUE)[2])
        })
        if (length(runs$errors)) stop(runs$errors)
        list(b_bmsy = summary(runs)$b_bmsy)"""
    )
    assert np.diff(r["b_bmsy"]) < 0, r


def test_r4ss_writes_the_rows_and_reads_them_back(with_fit, public):
    require_package("r4ss")
    r = with_fit(
        f"""data <- r4ss::SS_readdat("{(public / "ss3/simple.ss").as_posix()}", verbose = FALSE)
        rows <- as_ss3(x, fleet = 2:3)
        stopifnot(identical(names(rows), names(data$CPUE)))
        data$CPUE <- rows
        r4ss::SS_writedat(data, "new.ss", verbose = FALSE)
        list(ours = unlist(rows), read = unlist(r4ss::SS_readdat("new.ss", verbose = FALSE)$CPUE))"""
    )
    close(r["read"], r["ours"], rel=1e-5)
