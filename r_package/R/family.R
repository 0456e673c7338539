# R's family objects, as the text that an analysis file would have for them.

family_text <- function(family) {
  if (is.function(family)) family <- family()
  if (!is.list(family) || !is.character(family$family) || !is.character(family$link)) {
    fail('`family` must be a family, such as Gamma(link = "log"), or a name, such as "tweedie".')
  }
  if (length(family$family) == 2) {
    return(delta_text(family))
  }
  link <- sub("^mu\\^0$", "log", family$link)
  name <- sub("\\(.*", "", family$family)
  # glmmTMB's ziGamma() differs from Gamma() only in how it checks the response.
  if (name == "Gamma" && "ziformula" %in% all.names(family$initialize)) name <- "ziGamma"
  switch(tolower(name),
    "negative binomial" = family_call("nb", link, theta = fixed_shape(family)),
    "tweedie" = tweedie_text(family, link),
    "quasi" = fail('quasi() is not available. Use quasipoisson(), Gamma() or "tweedie".'),
    family_call(gsub(" ", "_", name), link)
  )
}

family_call <- function(name, link, ...) {
  shape <- vapply(Filter(Negate(is.null), list(...)), exact_number, "")
  arguments <- c(sprintf("%s = %s", names(shape), shape), sprintf("link = '%s'", link))
  sprintf("%s(%s)", name, toString(arguments))
}

tweedie_text <- function(family, link) {
  # glmmTMB and sdmTMB spell it in lower case, and estimate the power.
  power <- if (family$family != "tweedie") fixed_shape(family)
  if (is.null(power)) family_call("tw", link) else family_call("Tweedie", link, p = power)
}

# The Tweedie power or the negative binomial's theta, or NULL if it is to be estimated.
fixed_shape <- function(family) {
  if (!is.null(family$n.theta)) { # mgcv's tw() and nb()
    return(if (family$n.theta == 0) signif(family$getTheta(TRUE), 12))
  }
  # The name may show it rounded, but the variance function has it in full.
  is_tweedie <- startsWith(family$family, "Tweedie")
  signif(if (is_tweedie) log2(family$variance(2)) else 1 / (family$variance(1) - 1), 12)
}

# sdmTMB's delta families have two of everything.
delta_text <- function(family) {
  positive <- switch(family$family[2],
    truncated_poisson = "poisson",
    truncated_nbinom2 = "negbin",
    tolower(family$family[2])
  )
  is_poisson_link <- identical(family$type, "poisson_link_delta")
  if (family$link[2] != "log" || (family$link[1] != "logit" && !is_poisson_link)) {
    fail("A delta family has the logit and log links here, not ", listing(family$link), ".")
  }
  paste0("delta-", positive, if (is_poisson_link) "-poisson-link")
}
