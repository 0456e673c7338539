# A model and its index. If glm() or lme() would be slow, they get a subset, and all the records go
# through sparse algebra.

source("model.R")
source("optimum.R")

answer <- function(model, read) {
  records <- list2DF(read("records"))
  parts <- last <- fit_parts(model, records, read)
  table <- describe_model(parts, model, records, "")
  if (!is.null(model$subset)) {
    model[names(model$subset)] <- model$subset
    records <- take(records, read("subset")$row)
    last <- fit_parts(model, records, read)
    table <- rbind(table, describe_model(last, model, records, "subset"))
  }
  structure(table, remark = second_start_remark(last[[1]]), parts = parts)
}

# `describe(name, part, model)` gives the values of each of the parts that are `shown`.
describe_model <- function(parts, model, records, label, shown = TRUE, describe = describe_part) {
  names <- trimws(paste(sub("whole", "", names(parts)), label))
  tables <- unname(Map(describe, names[shown], parts[shown], list(model)))
  rbind(do.call(rbind, tables), if (model$index) describe_index(label, parts, model, records))
}

describe_index <- function(name, parts, model, records) {
  index <- standardised_index(parts, records, model, records$cluster)
  covariance <- attr(index, "covariance")
  apart <- sqrt(pmax(diag(covariance) + covariance[1, 1] - 2 * covariance[1, ], 0))
  rbind(
    values(name, "index", index$index, index$year),
    values(name, "se_log", index$se_log, index$year),
    values(name, "se_against_first", apart[-1], index$year[-1]),
    values(name, "critical_value", critical_value(records)),
    if (name == "") role_values(parts[[1]]$roles)
  )
}

# For 95% confidence intervals. Clusters count as fewer where some have most of a year's records.
critical_value <- function(records) {
  if (is.null(records$cluster)) {
    return(qnorm(0.975))
  }
  effective <- tapply(records$cluster, records$year, function(g) 1 / sum(prop.table(table(g))^2))
  qt(0.975, max(2, median(effective)) - 1)
}

describe_part <- function(name, part, model) {
  estimate <- se <- rep(NA_real_, length(colnames(part$x)))
  if (any(part$finite)) estimate[part$kept] <- part$beta
  if (any(part$finite)) {
    se[part$kept] <- sqrt(if (is.null(part$variances)) diag(part$covariance) else part$variances)
  }
  is_glm <- length(model$random) == 0
  rbind(
    values(name, "n", length(part$finite)),
    values(name, "coefficient", estimate, colnames(part$x)),
    values(name, "se", se, colnames(part$x)),
    values(name, "dispersion", part[["dispersion"]]),
    values(name, "deviance", part[["deviance"]]),
    values(name, "loglik", if (!is_glm) part$loglik),
    values(name, "gain", if (!is_glm) part[["gain"]]),
    values(name, "aic", if (is_glm) 2 * (part$rank + family_of(part$kind)$extra - part$loglik)),
    values(name, "theta", part[["theta"]]),
    values(name, "tweedie_power", if (model$check_power) tweedie_power(part, model$power))
  )
}

second_start_remark <- function(part) {
  gap <- part$loglik - part[["own_loglik"]]
  if (isTRUE(gap > 1e-3)) {
    short <- sprintf("stopped short, and Python's optimum is higher by %.3g", gap)
    outcome <- if (is.finite(gap)) short else stopped_with(part$own_error)
    sprintf("lme's own search %s; it was started again from Python's estimates.", outcome)
  }
}
