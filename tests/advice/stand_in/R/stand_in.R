# B/Bmsy is the last value of the first index over its first value, and the advice is 100 times
# that. A fit whose ratio is below 0.5 does not converge.
# nolint start: object_name_linter.

check.inp <- function(inp) {
  list(priors = list(logn = 0, logB = 0), ini = list(logsdb = 0), phases = list(logsdb = 0))
}

fit.spict <- function(inp) {
  cat(deparse(inp, control = c("niceNames", "digits17")), "\n",
    file = Sys.getenv("SENT_TO_SPICT"), append = TRUE
  )
  ratio <- tail(inp$obsI[[1]], 1) / inp$obsI[[1]][1]
  inp$time <- seq(min(inp$timeC), max(inp$timeC) + 3, by = 0.5)
  inp$indlastobs <- match(max(inp$timeC) + 0.5, inp$time)
  list(
    inp = inp, ratio = ratio, sd = 1,
    opt = list(convergence = as.integer(ratio < 0.5), objective = 3, par = 1),
    obj = list(fn = function(x) 3 + (x - 1)^2, gr = function(x) 2 * (x - 1))
  )
}

get.par <- function(name, fit, exp) {
  value <- if (grepl("Bmsy", name)) fit$ratio else 1 / fit$ratio
  rows <- if (name %in% c("logBBmsy", "logFFmsy")) length(fit$inp$time) else 1
  matrix(value * c(0.5, 1, 2, NA, NA), rows, 5, byrow = TRUE)
}

calc.bmsyk <- function(fit) 0.5
calc.om <- function(fit) cbind("order magnitude" = c(1, 1))
calc.osa.resid <- function(fit) list(diagn = list(biasC.p = 0.5, LBoxI2.p = 0.02, acfC.p = 0))
get.TAC <- function(fit, breakpointB, limitB, fractiles, intermediatePeriodCatch, verbose) {
  stopifnot(breakpointB == 0.5, limitB == 0.3, fractiles$catch == 0.35)
  stopifnot(intermediatePeriodCatch == 7)
  100 * fit$ratio
}
retro <- function(fit, nretroyear) list(retro = rep(list(fit), nretroyear + 1))
mohns_rho <- function(fit, what) c(BBmsy = 0.1, FFmsy = -0.1)
# nolint end
