# The likelihood of ratios of successive CPUEs, and the test that Python found its optimum.

source("optimum.R", local = TRUE)

answer <- function(spec, read) {
  ratios <- read("records")$ratio
  # The mean's log odds and the log of n, which the ratios determine almost separately.
  loglik <- function(x) sum(log(ratio_density(ratios, exp(x[2]), exp(x[2] - x[1]))))
  x <- log(c(spec$n / spec$p, spec$n))
  here <- loglik(x)
  h <- 1e-3
  gain <- function(i) {
    steps <- c(-h, h)[c(x[i] - h > spec$lower[i], x[i] + h < spec$upper[i])]
    gain_from(vapply(steps, function(step) loglik(replace(x, i, x[i] + step)) - here, 0), h)
  }
  values("", c("ratio_loglik", "gain"), c(here, max(gain(1), gain(2))))
}

# The density of F2 (1 - F1) / F1 for independent Beta(n, p) efficiencies.
ratio_density <- function(ratios, n, p) {
  # integrate() asks for the same nodes at every ratio, and qbeta() is slow.
  known <- new.env()
  quantiles <- function(u) {
    key <- sprintf("%a %a", u[1], u[2])
    if (!exists(key, known, inherits = FALSE)) assign(key, qbeta(u, n, p), known)
    get(key, known)
  }
  at <- function(r) {
    # Over the quantiles of F2, which keeps a narrow Beta density from being missed.
    integrand <- function(u) {
      second <- quantiles(u)
      dbeta(second / (second + r), n, p) * second / (second + r)^2
    }
    found <- integrate(integrand, 0, 1, rel.tol = 1e-9, abs.tol = 0, stop.on.error = FALSE)
    # Rounding often keeps it from so tight a tolerance, and the value is then still good.
    if (!isTRUE(found$abs.error < 1e-6 * found$value)) stop("integrate() failed: ", found$message)
    found$value
  }
  vapply(ratios, at, 0)
}
