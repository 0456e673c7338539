# The families, each the twin of a class in Python. `shape` is a power, theta or nbinom1's excess.
#
# glm(shape), gam(shape, start) and tmb() give the family for glm(), mgcv and glmmTMB. `start` is
# missing unless the shape is to be estimated, and a negative one is where mgcv starts from.
# likelihood(y, w, shape) gives the log-likelihood, its slope along the linear predictor and minus
# its curvature, where `w` is the weight over the dispersion. `outcomes` are the responses that an
# infinite linear predictor fits exactly. rate(eta, shape, effort) gives its factor in the catch
# rate with the slope of that, and unit(y) the size of a linear predictor.

source("densities.R", local = TRUE)

# Under a log link, a level without a coefficient is one that never caught anything.
log_rate <- function(eta, ...) {
  mean <- replace(exp(eta), is.na(eta), 0)
  list(mean = mean, slope = mean)
}

new_family <- function(glm, likelihood, gam = function(shape, start) glm(shape), tmb = glm,
                       outcomes = 0, counts = FALSE, dispersed = !counts, extra = 1,
                       tmb_weights = ~ offset(-log(w)), rate = log_rate, unit = function(y) 1,
                       least = 0, ...) {
  c(as.list(environment()), list(...))
}

# A normal or Gamma family with any link.
linked_family <- function(glm, density, power, ...) {
  density <- along_link(density, glm$link)
  likelihood <- function(y, w, shape) {
    expected <- function(eta) w * glm$mu.eta(eta)^2 / glm$linkinv(eta)^power
    c(likelihood_of(density, y, w, shape), expected = expected, power = power, mean = glm$linkinv)
  }
  family <- new_family(function(shape) glm, likelihood, density = density, ...)
  if (glm$link != "log") {
    family$unit <- function(y) glm$linkfun(mean(y))
    family$rate <- function(eta, ...) {
      list(mean = glm$linkinv(eta), slope = glm$mu.eta(eta) + 0 * eta)
    }
  }
  family
}

# Counts without their zeros. Its separated levels are those of a Poisson model of the count less 1.
truncated_family <- function(whole, zero, ...) {
  chance <- bquote(-expm1(.(zero)))
  density <- along_link(bquote(.(whole) - w * log(.(chance))), "log")
  mean <- deriv(along_link(bquote(mu / .(chance)), "log"), "eta")
  rate <- function(eta, shape, effort) {
    found <- eval(mean, list(eta = pmax(c(eta) + log(effort), -40), shape = c(shape, 1)[1]))
    lapply(list(mean = found, slope = attr(found, "gradient")), function(x) {
      replace(eta, TRUE, x / effort)
    })
  }
  likelihood <- function(y, w, shape) likelihood_of(density, y, w, shape)
  new_family(function(shape) poisson(), likelihood, counts = TRUE, rate = rate, least = 1, ...)
}

gamma_weights <- ~ offset(log(w))

families <- list(
  gaussian = linked_family(gaussian(), densities$normal, 0, outcomes = NULL),
  "gaussian log" = linked_family(gaussian("log"), densities$normal, 0),
  "gamma identity" = linked_family(Gamma("identity"), densities$gamma, 2,
    outcomes = NULL, tmb_weights = gamma_weights
  ),
  "gamma inverse" = linked_family(Gamma("inverse"), densities$gamma, 2,
    outcomes = NULL, tmb_weights = gamma_weights
  ),
  "truncated-poisson" = truncated_family(densities$poisson, quote(-mu),
    tmb = function() glmmTMB::truncated_poisson(), extra = 0
  ),
  "truncated-negbin" = truncated_family(densities$negbin, quote(-shape * log1p(mu / shape)),
    tmb = function() glmmTMB::truncated_nbinom2()
  ),
  lognormal = new_family(function(shape) gaussian(), function(y, w, shape) {
    list(
      loglik = function(eta) dnorm(y, eta, w^-0.5, log = TRUE),
      score = function(eta) w * (y - eta), curvature = function(eta) w, expected = function(eta) w,
      power = 0
    )
  }, outcomes = NULL, logged = TRUE, density = along_link(densities$normal, "identity")),
  gamma = new_family(function(shape) Gamma("log"), function(y, w, shape) {
    if (all(w == w[1])) w <- w[1]
    logged <- log(y)
    kernel <- function(eta) w * (logged - eta - expm1(logged - eta))
    list(
      loglik = function(eta) kernel(eta) - logged + dgamma(1, w, w, log = TRUE),
      score = function(eta) w * (y * exp(-eta) - 1), curvature = function(eta) w * y * exp(-eta),
      expected = function(eta) rep_len(w, length(y)), kernel = kernel, power = 2, mean = exp
    )
  }, outcomes = NULL, tmb_weights = gamma_weights, density = along_link(densities$gamma, "log")),
  poisson = new_family(function(shape) poisson(), function(y, w, shape) {
    c(power_variance(y, w, 1), loglik = function(eta) w * (y * eta - exp(eta) - lgamma(y + 1)))
  }, counts = TRUE, extra = 0, density = along_link(densities$poisson, "log")),
  quasipoisson = new_family(function(shape) quasipoisson(), function(y, w, shape) {
    c(power_variance(y, w, 1), loglik = function(eta) {
      (log(w) - poisson()$dev.resids(y, exp(eta), w)) / 2
    })
  }),
  tweedie = new_family(
    function(shape) modifyList(mgcv::Tweedie(shape), list(aic = function(...) NA_real_)),
    function(y, w, shape) {
      c(power_variance(y, w, shape), kernel = function(eta) {
        w * (y * exp((1 - shape) * eta) / (1 - shape) - exp((2 - shape) * eta) / (2 - shape))
      }, loglik = function(eta) {
        mgcv::ldTweedie(y, exp(eta), p = shape, phi = if (all(w == w[1])) 1 / w[1] else 1 / w)[, 1]
      })
    },
    gam = function(shape, start) if (missing(start)) mgcv::Tweedie(shape) else mgcv::tw(start),
    tmb = function() glmmTMB::tweedie(), psi = function(shape) qlogis(shape - 1),
    density = along_link(densities$tweedie, "log"),
    loglik = function(fit, data, shape) tweedie_loglik(data, fit$mu, shape)
  ),
  binomial = new_family(
    function(shape) quasibinomial(),
    function(y, w, shape) {
      list(
        loglik = function(eta) w * plogis((2 * y - 1) * eta, log.p = TRUE),
        score = function(eta) w * (y - plogis(eta)), curvature = function(eta) w * dlogis(eta)
      )
    },
    gam = function(shape, start) binomial(), tmb = binomial, outcomes = c(0, 1), dispersed = FALSE,
    extra = 0, loglik = function(fit, data, shape) -fit$deviance / 2,
    rate = function(eta, ...) list(mean = plogis(eta), slope = dlogis(eta))
  ),
  negbin = new_family(
    function(shape) MASS::negative.binomial(if (is.null(shape)) 1 else shape),
    function(y, w, shape) {
      list(
        loglik = function(eta) w * log_negbin(y, shape, eta - log(shape)),
        score = function(eta) w * (y - exp(eta)) / (1 + exp(eta) / shape),
        curvature = function(eta) w * (y + shape) * dlogis(eta - log(shape)),
        expected = function(eta) w / (exp(-eta) + 1 / shape)
      )
    },
    gam = function(shape, start) mgcv::nb(if (missing(start)) shape else start),
    tmb = function() glmmTMB::nbinom2(), counts = TRUE,
    density = along_link(densities$negbin, "log"),
    profile = function(data, beta) estimate_theta(data, beta)
  ),
  nbinom1 = new_family(
    function(shape) quasipoisson(), function(y, w, shape) nbinom1_likelihood(y, w, shape),
    tmb = function() glmmTMB::nbinom1(), counts = TRUE,
    density = along_link(densities$nbinom1, "log")
  )
)

family_of <- function(kind) {
  if (!kind %in% names(families)) stop("the R check does not know the family ", kind)
  families[[kind]]
}

likelihood <- function(kind, y, w, shape) family_of(kind)$likelihood(y, w, shape)

power_variance <- function(y, w, p) {
  list(
    score = function(eta) w * (y - exp(eta)) * exp((1 - p) * eta),
    curvature = function(eta) w * ((p - 1) * y + (2 - p) * exp(eta)) * exp((1 - p) * eta),
    expected = function(eta) w * exp((2 - p) * eta), power = p, mean = exp
  )
}

# dnbinom() rejects a catch that is not whole. `odds` is the log of the mean over the size.
log_negbin <- function(y, size, odds) {
  size * plogis(-odds, log.p = TRUE) + y * plogis(odds, log.p = TRUE) -
    lbeta(size, y + 1) - log(size + y)
}

nbinom1_likelihood <- function(y, w, excess) {
  score <- function(eta) {
    size <- exp(eta) / excess
    w * size * (digamma(y + size) - digamma(size) - log1p(excess))
  }
  curvature <- function(eta) {
    size <- exp(eta) / excess
    w * size^2 * (trigamma(size) - trigamma(y + size)) - score(eta)
  }
  loglik <- function(eta) w * log_negbin(y, exp(eta) / excess, log(excess))
  list(loglik = loglik, score = score, curvature = curvature)
}

# Fletcher's estimate of the dispersion, over the likelihood's.
fletcher_ratio <- function(family, y, eta, residual_df) {
  pearson <- sum(family$score(eta)^2 / family$expected(eta))
  skew <- if (family$power > 0) family$power * mean(y / family$mean(eta) - 1) else 0
  pearson / residual_df / max(1 + skew, 0.1)
}
