# The R check. Each folder holds records.csv and spec.R, and gets answer.csv or error.txt.

source("model.R")

main <- function(folder) {
  writeLines(format(getRversion()), file.path(folder, "version.txt"))
  for (case in list.dirs(folder, recursive = FALSE)) {
    tryCatch(
      write_answer(answer(case), case),
      error = function(e) writeLines(conditionMessage(e), file.path(case, "error.txt"))
    )
  }
}

answer <- function(case) {
  model <- source(file.path(case, "spec.R"))$value
  records <- read.csv(file.path(case, "records.csv"))
  if (model$family == "ratio") {
    density <- ratio_density(records$ratio, model$n, model$p)
    return(values("", "ratio_loglik", sum(log(density))))
  }
  parts <- fit_parts(model, records)
  tables <- Map(describe_part, names(parts), parts, list(model))
  if (model$index) {
    index <- standardised_index(parts, records, model$areas, records$cluster)
    tables$index <- values("", "index", index$index, index$year)
    tables$se_log <- values("", "se_log", index$se_log, index$year)
  }
  do.call(rbind, tables)
}

values <- function(part, quantity, value, key = "") {
  if (length(value) > 0) data.frame(part, quantity, key, value)
}

describe_part <- function(name, part, model) {
  estimate <- se <- rep(NA_real_, length(colnames(part$x)))
  if (any(part$finite)) estimate[part$kept] <- part$beta
  if (any(part$finite)) se[part$kept] <- sqrt(diag(part$covariance))
  is_glm <- length(model$random) == 0
  extra <- !part$kind %in% c("binomial", "poisson")
  rbind(
    values(name, "n", length(part$finite)),
    values(name, "coefficient", estimate, colnames(part$x)),
    values(name, "se", se, colnames(part$x)),
    values(name, "dispersion", part[["dispersion"]]),
    values(name, "deviance", part[["deviance"]]),
    values(name, "loglik", if (!is_glm) part$loglik),
    values(name, "own_loglik", part[["own_loglik"]]),
    values(name, "aic", if (is_glm) 2 * (part$rank + extra - part$loglik)),
    values(name, "theta", if (part$kind == "negbin") part$theta),
    values(name, "tweedie_power", if (model$check_power) tweedie_power(part, model$power))
  )
}

# The density of F2 (1 - F1) / F1 for independent Beta(n, p) efficiencies.
ratio_density <- function(ratios, n, p) {
  at <- function(r) {
    # Over the quantiles of F2, which keeps a narrow Beta density from being missed.
    integrand <- function(u) {
      second <- qbeta(u, n, p)
      dbeta(second / (second + r), n, p) * second / (second + r)^2
    }
    integrate(integrand, 0, 1, rel.tol = 1e-9, abs.tol = 0, stop.on.error = FALSE)$value
  }
  vapply(ratios, at, 0)
}

write_answer <- function(table, case) {
  table$value <- sprintf("%.17g", table$value)
  write.csv(table, file.path(case, "answer.csv"), row.names = FALSE)
}
