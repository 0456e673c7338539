# A model of CPUE as a list of parts. `records` has catch, effort, weight and the formula's columns.

library(splines)
source("design.R")
source("families.R")
source("glm.R")
source("lme.R")
source("index.R")
source("penalised/part.R")

# `read(name)` gives further tables: the covariates, and those of random effects or smooths.
fit_parts <- function(model, records, read) {
  # The formula's computed variables. lme() looks for them nowhere else.
  list2env(as.list(model$functions), globalenv())
  roles <- covariate_roles(model, read)
  cpue <- records$catch / records$effort
  kind <- sub("delta-", "", model$family)
  family <- family_of(kind)
  y <- if (isTRUE(family$logged)) log(cpue + max(0, records$constant)) else cpue
  offset <- rep(0, nrow(records))
  if (family$counts || (isTRUE(model$offset) && !isTRUE(family$logged))) {
    y <- records$catch
    offset <- log(records$effort)
  }
  fit <- function(name, formula, rows, y, kind, offset) {
    penalised <- model$parts[[name]]
    start_only <- !is.null(penalised)
    part <- if (length(model$random) > 0) {
      fit_lme(model, records, y)
    } else {
      fit_glm(formula, records[rows, ], y[rows], kind, offset[rows], model$power, start_only)
    }
    part[c("rows", "roles")] <- list(rows, roles)
    if (start_only) penalised$terms <- lapply(penalised$terms, with_places, roles)
    if (start_only) at_variances(part, penalised, records, read) else part
  }
  everything <- rep(TRUE, nrow(records))
  if (!startsWith(model$family, "delta-")) {
    return(list(whole = fit("whole", model$formula, everything, y, kind, offset)))
  }
  caught <- cpue > 0
  list(
    presence = fit("presence", model$presence, everything, caught + 0, "binomial", 0 * offset),
    positive = fit("positive", model$formula, caught, y, kind, offset)
  )
}
