# One age's model, and the level that turns its index into mean numbers per unit of effort.

answer <- function(model, read) {
  model_case <- new.env()
  source(if (is.null(model$parts)) "cases/model.R" else "cases/penalised.R", local = model_case)
  table <- model_case$answer(model, read)
  level <- mean_level(attr(table, "parts"), list2DF(read("records")), model)
  structure(rbind(table, values("", "level", level)), remark = attr(table, "remark"))
}

mean_level <- function(parts, records, model) {
  annual <- predict_years(parts, records, model)
  moving <- attr(annual, "moving")
  parts <- lapply(parts, with_filled_cells, moving)
  means <- vapply(annual, function(a) a$mean, 0)
  index <- means[match(records$year, years_with_catch(records))]
  informed <- share_informed(parts, records, moving, !is.na(index))
  exp(mean(log(means))) * calibration(parts, records, model, index) / informed
}

# Observed over predicted rates, where the predictions are not means or leave records out.
calibration <- function(parts, records, model, index) {
  kept <- is_predictable(parts, records)
  terms <- unlist(lapply(model$parts, `[[`, "terms"), recursive = FALSE)
  has_groups <- any(vapply(terms, function(term) !is.null(term$groups), TRUE))
  if (!endsWith(model$family, "lognormal") && !has_groups && all(kept)) {
    return(1)
  }
  predicted <- kept * Reduce(`*`, lapply(parts, function(part) predict_part(part, records)$mean))
  total <- function(rate) sum(records$weight * rate / index, na.rm = TRUE)
  total(records$catch / records$effort) / total(predicted)
}

# The share of records whose every level was fished in some year in which the age was caught.
share_informed <- function(parts, records, moving, in_years) {
  informed <- rep(TRUE, nrow(records))
  for (part in parts) {
    factors <- Filter(is.factor, model.frame(part$terms, records))
    for (name in names(factors)) {
      if (any(all.vars(str2lang(name)) %in% moving)) next
      informed <- informed & factors[[name]] %in% factors[[name]][in_years]
    }
  }
  mean(informed)
}
