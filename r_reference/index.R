# The index: every record predicted in every year, averaged, and scaled to geometric mean 1.

# `areas` is NULL, or the places where every record is predicted too: a `share`, then columns.
standardised_index <- function(parts, records, areas = NULL, clusters = NULL) {
  parts <- lapply(parts, with_filled_cells, moving_columns(areas))
  years <- years_with_catch(records)
  annual <- predict_years(parts, records, areas)
  if (!is.null(records$constant)) {
    # For log(cpue + constant), scale the predictions to the records' mean, and take it off again.
    shifted <- records$catch / records$effort + records$constant
    scale <- mean(shifted) / sum(predict_part(parts$whole, records)$mean)
    for (i in seq_along(annual)) annual[[i]]$mean <- annual[[i]]$mean - records$constant[1] / scale
  }
  log_mean <- log(vapply(annual, function(a) a$mean, 0))

  covariance <- 0
  shifts <- 0
  unseen <- 0
  for (name in names(Filter(function(part) any(part$finite), parts))) {
    part <- parts[[name]]
    gradient <- do.call(rbind, lapply(annual, function(a) a$gradients[[name]] / a$mean))
    contrast <- sweep(gradient, 2, colMeans(gradient))
    errors <- contrast_errors(part, contrast, !is.null(clusters))
    covariance <- covariance + errors$covariance
    if (!is.null(clusters)) {
      pulls <- matrix(0, nrow(records), length(years))
      pulls[which(part$rows)[part$finite], ] <- errors$pulls
      shifts <- shifts + rowsum(pulls, clusters)
      unseen <- unseen + errors$unseen
    }
  }
  if (!is.null(clusters)) {
    covariance <- crossprod(shifts) * nrow(shifts) / (nrow(shifts) - 1) + unseen
  }
  index <- exp(log_mean - mean(log_mean))
  table <- data.frame(year = years, index, se_log = sqrt(diag(covariance)))
  structure(table, covariance = covariance)
}

# For a sandwich: each record's pull on each contrast, and the error that penalties hide from it.
contrast_errors <- function(part, contrast, clustered) {
  if (!is.null(part$errors)) {
    return(part$errors(contrast, clustered))
  }
  directions <- part$covariance %*% t(contrast)
  pulls <- if (clustered) part$scores * part$data$x %*% directions
  list(covariance = contrast %*% directions, pulls = pulls, unseen = 0)
}

# The columns that the index sets for itself in every record.
moving_columns <- function(areas) c("year", names(areas)[-1])

years_with_catch <- function(records) sort(unique(records$year[records$catch > 0]))

# Each year's prediction, summed over the records. `parts` have had their empty cells filled.
predict_years <- function(parts, records, areas) {
  population <- reference_population(parts, records, moving_columns(areas))
  predict_all <- function(population) {
    lapply(years_with_catch(records), function(year) predict_year(parts, population, year, areas))
  }
  annual <- predict_all(population)
  # Records at a level with neither a coefficient nor a limit are left out of every year.
  undetermined <- Reduce(`|`, lapply(annual, function(a) a$undetermined))
  if (any(undetermined)) predict_all(population[!undetermined, ]) else annual
}

predict_year <- function(parts, population, year, areas) {
  population$year <- year
  total <- list(mean = 0, undetermined = FALSE, gradients = lapply(parts, function(part) 0))
  for (i in seq_len(max(1, nrow(areas)))) {
    if (!is.null(areas)) population[names(areas)[-1]] <- as.list(areas[i, ])[-1]
    predictions <- lapply(parts, predict_part, population)
    means <- lapply(predictions, function(p) p$mean)
    mass <- Reduce(`*`, means) * population$count * if (is.null(areas)) 1 else areas$share[i]
    mass[Reduce(`|`, lapply(means, `%in%`, 0))] <- 0
    total$mean <- total$mean + sum(mass)
    total$undetermined <- total$undetermined | is.na(mass)
    for (name in names(parts)) {
      slope <- if (parts[[name]]$kind == "binomial") mass * (1 - means[[name]]) else mass
      slope[mass %in% 0] <- 0
      total$gradients[[name]] <- total$gradients[[name]] + predictions[[name]]$gradient(slope)
    }
  }
  total
}

predict_part <- function(part, population) {
  frame <- model.frame(part$terms, population)
  eta <- rep(NA_real_, nrow(frame))
  x <- matrix(0, nrow(frame), 1)
  effects <- predict_effects(part$effects, population)
  if (any(part$finite)) {
    x <- design_matrix(frame, part$levels)
    for (fill in part$fills) {
      x[, fill$columns] <- fill$rows[match(cell_of(frame, fill$variables), fill$cells), ]
    }
    known <- Reduce(`&`, Map(`%in%`, frame[names(part$levels)], part$levels), TRUE)
    x <- x[, part$kept, drop = FALSE]
    x[!known, ] <- 0
    eta[known] <- (drop(x %*% part$beta) + effects$eta)[known]
  }
  for (limit in rev(part$limits)) eta[cell_of(frame, limit$variables) %in% limit$cells] <- limit$eta
  # Under a log link, a level without a coefficient is one that never caught anything.
  mean <- if (part$kind == "binomial") plogis(eta) else ifelse(is.na(eta), 0, exp(eta))
  list(mean = mean, gradient = function(weights) c(weights %*% x, effects$gradient(weights)))
}

# FALSE for the records that several terms separate together.
is_predictable <- function(parts, records) {
  usable <- rep(TRUE, nrow(records))
  for (part in parts) usable[which(part$rows)[part$joint]] <- FALSE
  usable
}

# The distinct records that can be predicted, with a count of each.
reference_population <- function(parts, records, moving) {
  usable <- is_predictable(parts, records)
  used <- function(part) c(all.vars(part$terms), lapply(part$effects, `[[`, "columns"))
  columns <- setdiff(unlist(lapply(parts, used)), moving)
  key <- cell_of(records, columns)[usable]
  population <- records[usable, ][!duplicated(key), ]
  population$count <- tabulate(match(key, unique(key)))
  population
}

# An empty cell of a two-way term gets the row plus column effect of the cells that were fished.
with_filled_cells <- function(part, moving) {
  terms <- if (any(part$finite)) term_variables(part$frame)
  for (j in seq_along(terms)) {
    variables <- terms[[j]]
    columns <- which(attr(part$x, "assign") == j)
    crossed <- length(variables) == 2 && is_all_factors(part$frame, variables)
    if (crossed && length(columns) > 0 && any(all.vars(str2expression(variables)) %in% moving)) {
      grid <- expand.grid(part$levels[variables])
      cells <- cell_of(grid, 1:2)
      example <- match(cells, cell_of(part$frame, variables))
      seen <- !is.na(example)
      rows <- part$x[example, columns, drop = FALSE]
      additive <- do.call(cbind, lapply(grid, function(f) outer(f, levels(f), "==") + 0))
      effects <- qr.coef(qr(additive[seen, , drop = FALSE]), rows[seen, , drop = FALSE])
      effects[is.na(effects)] <- 0
      rows[!seen, ] <- additive[!seen, , drop = FALSE] %*% effects
      fill <- list(variables = variables, columns = columns, cells = cells, rows = rows)
      part$fills <- c(part$fills, list(fill))
    }
  }
  part
}
