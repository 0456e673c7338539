# A model of CPUE as a list of components. `records` has catch, effort, weight and the formula's
# columns.

library(splines)
source("design.R")
source("families.R")
source("glm.R")
source("lme.R")
source("mixed.R")
source("index.R")
source("penalised/part.R")

# `read(name)` gives further tables: the covariates, and those of random effects or smooths.
fit_parts <- function(model, records, read) {
  # The formula's computed variables. lme() looks for them nowhere else.
  list2env(as.list(model$functions), globalenv())
  roles <- covariate_roles(model, read)
  cpue <- records$catch / records$effort
  kind <- main_kind(model)
  family <- family_of(kind)
  y <- if (isTRUE(family$logged)) log(cpue + max(0, records$constant)) else cpue
  offset <- rep(0, nrow(records))
  has_offset <- isTRUE(model$offset) || endsWith(model$family, "poisson-link")
  if (family$counts || (has_offset && !isTRUE(family$logged))) {
    y <- records$catch
    offset <- log(records$effort)
  }
  specs <- lapply(model$parts, function(spec) {
    replace(spec, "terms", list(lapply(spec$terms, with_places, roles)))
  })
  # The components of one likelihood, by name.
  fit <- function(name, formula, rows, y, kind, offset, others = NULL) {
    start_only <- !is.null(specs[[name]])
    least <- family_of(kind)$least
    # The Poisson link has zeros, and separates the same levels as a count does.
    rough <- if (is.null(others$number)) kind else "quasipoisson"
    part <- if (length(model$random) > 0) {
      (if (isTRUE(model$sparse)) mixed_at_estimates else fit_lme)(model, records, y)
    } else {
      fit_glm(
        formula, rows_of(records, rows), y[rows] - least, rough, offset[rows], model$power,
        start_only, isTRUE(model$sparse)
      )
    }
    part[c("kind", "rows", "roles", "effort")] <- list(kind, rows, roles, standard_effort)
    if (start_only) part$data$y <- part$data$y + least
    if (length(others) > 0) {
      return(fit_coupled(part, name, others, specs, records, read))
    }
    setNames(list(if (start_only) at_variances(part, specs[[name]], records, read) else part), name)
  }
  usual <- mean(records$effort)
  standard_effort <- c(model$relative_effort * usual, model$hurdle_effort, if (has_offset) 1, usual)
  standard_effort <- standard_effort[1]
  everything <- rep(TRUE, nrow(records))
  caught <- cpue > 0
  presence <- if (!is.null(model$presence)) {
    fit("presence", model$presence, everything, caught + 0, "binomial", 0 * offset)
  }
  rows <- if (is.null(presence)) everything else caught
  if (kind == "binomial") {
    return(presence)
  }
  c(presence, fit(model$main, model$formula, rows, y, kind, offset, model$auxiliary))
}

# The name in `families` of the component that describes the size of the catch.
main_kind <- function(model) {
  kind <- switch(model$family,
    zip = "poisson",
    zinb = "negbin",
    "delta-poisson" = "truncated-poisson",
    "delta-negbin" = "truncated-negbin",
    "delta-gamma-poisson-link" = "gamma",
    sub("delta-", "", model$family)
  )
  paste(c(kind, model$link), collapse = " ")
}
