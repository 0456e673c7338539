# A model with random effects or smooths: at Python's variances, and then fitted freely.

source("cases/model.R", local = TRUE)

answer <- function(model, read) {
  records <- list2DF(read("records"))
  parts <- in_full <- fit_parts(model, records, read)
  tables <- list(describe_penalised(parts, model, records, ""))
  if (!is.null(model$subset)) {
    model[names(model$subset)] <- model$subset
    records <- take(records, read("subset")$row)
    parts <- fit_parts(model, records, read)
    tables$subset <- describe_penalised(parts, model, records, "subset")
  }
  wanted <- vapply(parts, function(part) isTRUE(part$spec$refit), TRUE)
  parts[wanted] <- lapply(parts[wanted], refit, locally = !is.null(model$subset))
  refitted <- vapply(parts, function(part) isTRUE(part$refitted), TRUE)
  if (any(refitted)) {
    tables$refit <- describe_penalised(parts, model, records, model$reference, refitted)
  }
  remarks <- c(refit_remark(parts[wanted], model), reference_remark(parts))
  structure(do.call(rbind, tables),
    remark = if (length(remarks) > 0) paste(remarks, collapse = " "), parts = in_full,
    errors = unlist(lapply(parts, `[[`, "error"))
  )
}

describe_penalised <- function(parts, model, records, label, shown = TRUE) {
  describe_model(parts, model, records, label, shown, function(name, part, model) {
    rbind(describe_part(name, part, model), if (!is.null(part$fit)) describe_fit(name, part))
  })
}

describe_fit <- function(name, part) {
  fit <- part$fit
  sds <- standard_deviations(part)
  misfits <- unlist(lapply(part$problem$terms, `[[`, "misfit"))
  rbind(
    values(name, "loglik", if (is_plain(part$spec)) fit$criterion else fit[["loglik"]]),
    values(name, "smoothness_criterion", if (!is_plain(part$spec)) fit$criterion),
    values(name, "gain", part$gain),
    values(name, "glmmTMB_gain", max(0, part$reference - fit$criterion, na.rm = TRUE)),
    values(name, "basis_misfit", misfits, names(misfits)),
    values(name, "edf", fit$edf, names(fit$edf)),
    values(name, "sd", sds, names(sds)),
    values(name, "dispersion", fit$dispersion)
  )
}

reference_remark <- function(parts) {
  main <- parts[[length(parts)]]
  if (!isTRUE(main$spec$reference)) {
    return(NULL)
  }
  if (!isTRUE(is.finite(main$reference))) {
    return("glmmTMB is not installed, or gave no fit to compare.")
  }
  gap <- main$reference - main$fit$criterion
  ending <- if (abs(gap) < 0.01) "the same" else if (gap > 0) "a higher" else "a lower"
  sprintf("glmmTMB's own search reached %s likelihood.", ending)
}

refit_remark <- function(parts, model) {
  outcomes <- vapply(parts, function(part) part$outcome, "")
  if (length(unique(outcomes)) > 1 || length(parts) < length(model$parts)) {
    outcomes <- sprintf("%s (%s part)", outcomes, names(parts))
  }
  if (length(parts) > 0) {
    who <- sub("(.*) on subset", "There \\1", model$reference)
    sprintf("%s %s.", who, paste(unique(outcomes), collapse = ", and "))
  }
}
