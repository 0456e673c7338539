# Log densities as expressions, which R differentiates symbolically.
#
# `mu` is the mean, `w` the weight over the dispersion, and `shape` is as in families.R.

# `expression` with some of its names replaced by other expressions.
with_names <- function(expression, ...) do.call(substitute, list(expression, list(...)))

negbin_density <- quote(w * (
  lgamma(y + size) - lgamma(size) - lgamma(y + 1) - y * log1p(size / mu) - size * log1p(mu / size)
))

densities <- list(
  normal = quote((log(w / (2 * pi)) - w * (y - mu)^2) / 2),
  gamma = quote(w * (log(w * y / mu) - y / mu) - lgamma(w) - log(y)),
  poisson = quote(w * (y * log(mu) - mu - lgamma(y + 1))),
  negbin = with_names(negbin_density, size = quote(shape)),
  nbinom1 = with_names(negbin_density, size = quote(mu / shape)),
  # Only the terms with the mean. The others are an infinite series.
  tweedie = quote(w * (y * mu^(1 - shape) / (1 - shape) - mu^(2 - shape) / (2 - shape)))
)

inverse_links <- list(log = quote(exp(eta)), identity = quote(eta), inverse = quote(1 / eta))

along_link <- function(density, link) with_names(density, mu = inverse_links[[link]])

# A function of the named predictors, whose value has the attributes "gradient" and "hessian".
# Other names are looked up in the list `values`. It remembers its last answer.
differentiated <- function(density, predictors, values) {
  code <- deriv(density, predictors, hessian = TRUE)
  last <- NULL
  function(etas) {
    if (!identical(etas, last$etas)) {
      last <<- list(etas = etas, value = suppressWarnings(eval(code, c(etas, values))))
    }
    last$value
  }
}

# What a family's likelihood() gives, for a density in `eta`.
likelihood_of <- function(density, y, w, shape) {
  at <- differentiated(density, "eta", list(y = y, w = w, shape = shape))
  list(
    loglik = function(eta) c(at(list(eta = eta))),
    score = function(eta) c(attr(at(list(eta = eta)), "gradient")),
    curvature = function(eta) -c(attr(at(list(eta = eta)), "hessian"))
  )
}
