# SPiCT, through the user's own spict package. Each folder fit-N holds one scenario's indices, and
# gets values.csv and states.csv, or error.txt. Python judges the values; see docs/spict.md.

main <- function(folder) {
  if (!requireNamespace("spict", quietly = TRUE) || !"limitB" %in% names(formals(spict::get.TAC))) {
    return(invisible())
  }
  suppressMessages(library(spict))
  spec <- source(file.path(folder, "spec.R"))$value
  catch <- read.csv(file.path(folder, "catch.csv"))
  writeLines(format(packageVersion("spict")), file.path(folder, "version.txt"))
  write_known_names(catch, folder)
  for (case in list.files(folder, "^fit-", full.names = TRUE)) {
    tryCatch(
      assess(model_input(catch, read.csv(file.path(case, "indices.csv")), spec), spec, case),
      error = function(e) writeLines(conditionMessage(e), file.path(case, "error.txt"))
    )
  }
}

# spict ignores a name that it does not know, so the settings are compared with these first.
write_known_names <- function(catch, folder) {
  inp <- spict::check.inp(c(catch, list(timeI = catch$timeC, obsI = catch$obsC)))
  for (group in c("priors", "ini", "phases")) {
    writeLines(names(inp[[group]]), file.path(folder, paste0(group, ".txt")))
  }
}

model_input <- function(catch, indices, spec) {
  by_series <- function(column) unname(split(column, indices$series))
  series <- lapply(indices[c("timeI", "obsI", "stdevfacI")], by_series)
  c(catch, series, spec$inp, getReportCovariance = FALSE)
}

assess <- function(inp, spec, folder) {
  fit <- spict::fit.spict(inp)
  if (is.null(fit$opt)) stop("the optimiser stopped with an error")
  found <- c(convergence = fit$opt$convergence, objective = fit$opt$objective)
  found["finite_sd"] <- length(fit$sd) > 0 && all(is.finite(fit$sd))
  if (found["convergence"] == 0 && found["finite_sd"] == 1) {
    write.csv(states(fit), file.path(folder, "states.csv"), row.names = FALSE)
    found <- c(
      found, status(fit),
      attempt(residual_tests(fit)),
      attempt(advice(fit, spec$intermediate_catch)),
      attempt(if (spec$retro_years > 0) retrospective(fit, spec$retro_years)),
      # Last, because this moves the state of the fitted object.
      attempt(if (spec$trials > 0) other_starts(fit, spec$trials))
    )
  }
  table <- data.frame(quantity = names(found), value = sprintf("%.17g", found))
  write.csv(table, file.path(folder, "values.csv"), row.names = FALSE)
}

# A component that fails leaves its values out, and the check that needs them then fails.
attempt <- function(values) tryCatch(values, error = function(e) NULL)

# Lower limit, estimate and upper limit, with a row for each time step.
ratio <- function(fit, name) spict::get.par(name, fit, exp = TRUE)[, 1:3, drop = FALSE]

states <- function(fit) {
  time <- fit$inp$time
  kept <- time %% 1 == 0 & time <= ceiling(time[fit$inp$indlastobs])
  both <- cbind(time, ratio(fit, "logBBmsy")[, c(2, 1, 3)], ratio(fit, "logFFmsy")[, c(2, 1, 3)])
  ratios <- rep(c("b_bmsy", "f_fmsy"), each = 3)
  colnames(both) <- c("year", paste0(ratios, c("", "_lower", "_upper")))
  both[kept, ]
}

status <- function(fit) {
  c(
    b_bmsy = ratio(fit, "logBlBmsy")[, 2], f_fmsy = ratio(fit, "logFlFmsy")[, 2],
    bmsy_k = unname(spict::calc.bmsyk(fit)), orders = max(spict::calc.om(fit)[, "order magnitude"]),
    year = fit$inp$maninterval[1]
  )
}

residual_tests <- function(fit) {
  p <- unlist(spict::calc.osa.resid(fit)$diagn)
  p[grepl("^(bias|LBox|shapiro)", names(p))]
}

# The rule of manage(fit, "ices"), without that function's refit of the whole forecast.
advice <- function(fit, intermediate_catch) {
  catch <- spict::get.TAC(fit,
    breakpointB = 0.5, limitB = 0.3, fractiles = list(catch = 0.35),
    intermediatePeriodCatch = intermediate_catch, verbose = FALSE
  )
  c(advice = unname(catch))
}

# A peel is outside if its last estimate of either ratio is beyond the whole fit's interval.
retrospective <- function(fit, years) {
  peeled <- spict::retro(fit, nretroyear = years)
  # mohns_rho() stops at a peel whose optimiser stopped with an error.
  peeled$retro <- Filter(function(run) isTRUE(attempt(run$opt$convergence == 0)), peeled$retro)
  peels <- peeled$retro[-1]
  is_outside <- function(peel, name) {
    at <- peel$inp$indlastobs
    limits <- ratio(fit, name)[at, c(1, 3)]
    findInterval(ratio(peel, name)[at, 2], limits) != 1
  }
  outside <- vapply(peels, function(p) is_outside(p, "logBBmsy") || is_outside(p, "logFFmsy"), NA)
  rho <- spict::mohns_rho(peeled, what = c("BBmsy", "FFmsy"))
  c(peels = length(peels), outside = sum(outside), rho_b = rho[["BBmsy"]], rho_f = rho[["FFmsy"]])
}

# The objective from starting values that are scattered about the estimates.
other_starts <- function(fit, trials) {
  set.seed(1)
  objective <- function(start) {
    found <- attempt(suppressWarnings(nlminb(start, fit$obj$fn, fit$obj$gr)))
    if (isTRUE(found$convergence == 0)) found$objective else NA
  }
  found <- replicate(trials, objective(fit$opt$par + rnorm(length(fit$opt$par), sd = 0.5)))
  setNames(found, paste0("trial", seq_len(trials)))
}
