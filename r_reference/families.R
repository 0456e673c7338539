# The families, each the twin of a class in Python. `shape` is a power, theta or nbinom1's excess.
#
# glm(shape), gam(shape, start) and tmb() give the family for glm(), mgcv and glmmTMB. `start` is
# missing unless the shape is to be estimated, and a negative one is where mgcv starts from.
# likelihood(y, w, shape) gives the log-likelihood, its slope along the linear predictor and minus
# its curvature, where `w` is the weight over the dispersion. `outcomes` are the responses that an
# infinite linear predictor fits exactly.
new_family <- function(glm, likelihood, gam = function(shape, start) glm(shape), tmb = glm,
                       outcomes = 0, counts = FALSE, dispersed = !counts, extra = 1,
                       tmb_weights = ~ offset(-log(w)), ...) {
  c(as.list(environment()), list(...))
}

families <- list(
  lognormal = new_family(function(shape) gaussian(), function(y, w, shape) {
    list(
      loglik = function(eta) dnorm(y, eta, w^-0.5, log = TRUE),
      score = function(eta) w * (y - eta), curvature = function(eta) w, expected = function(eta) w,
      power = 0
    )
  }, outcomes = NULL, logged = TRUE),
  gamma = new_family(function(shape) Gamma("log"), function(y, w, shape) {
    c(power_variance(y, w, 2), loglik = function(eta) {
      w * (log(w * y) - eta - y * exp(-eta)) - lgamma(w) - log(y)
    })
  }, outcomes = NULL, tmb_weights = ~ offset(log(w))),
  poisson = new_family(function(shape) poisson(), function(y, w, shape) {
    c(power_variance(y, w, 1), loglik = function(eta) w * (y * eta - exp(eta) - lgamma(y + 1)))
  }, counts = TRUE, extra = 0),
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
    loglik = function(fit, data, shape) tweedie_loglik(data, fitted(fit), shape)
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
    extra = 0, loglik = function(fit, data, shape) -deviance(fit) / 2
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
    profile = function(data, beta) estimate_theta(data, beta)
  ),
  nbinom1 = new_family(
    function(shape) quasipoisson(), function(y, w, shape) nbinom1_likelihood(y, w, shape),
    tmb = function() glmmTMB::nbinom1(), counts = TRUE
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
    expected = function(eta) w * exp((2 - p) * eta), power = p
  )
}

# dnbinom() refuses a catch that is not whole. `odds` is the log of the mean over the size.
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
  skew <- if (family$power > 0) family$power * mean(y * exp(-eta) - 1) else 0
  pearson / residual_df / max(1 + skew, 0.1)
}
