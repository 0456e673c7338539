# The index: every record predicted in every year, averaged, and scaled to geometric mean 1.

source("roles.R")
source("population.R")
source("predict.R")

standardised_index <- function(parts, records, model, clusters = NULL) {
  years <- years_with_catch(records)
  annual <- predict_years(parts, records, model)
  if (!is.null(records$constant)) {
    # For log(cpue + constant), scale the predictions to the records' mean, and subtract it again.
    shifted <- records$catch / records$effort + records$constant
    scale <- mean(shifted) / mean(predict_part(parts$whole, records)$mean)
    for (i in seq_along(annual)) annual[[i]]$mean <- annual[[i]]$mean - records$constant[1] / scale
  }
  log_mean <- log(vapply(annual, function(a) a$mean, 0))

  covariance <- 0
  shifts <- 0
  unseen <- 0
  effects <- list()
  has_errors <- function(part) any(part$finite) && is.null(part$is_auxiliary)
  for (name in names(Filter(has_errors, parts))) {
    part <- parts[[name]]
    together <- c(name, names(part$auxiliaries))
    gradient <- do.call(rbind, lapply(annual, function(a) unlist(a$gradients[together]) / a$mean))
    contrast <- sweep(gradient, 2, colMeans(gradient))
    errors <- contrast_errors(part, contrast, !is.null(clusters))
    covariance <- covariance + errors$covariance
    if (part$kind == "truncated-negbin" && !is.null(part$fit$with_shape)) {
      moved <- parts
      moved[[name]]$fit$shape <- part$fit$shape * exp(1e-5)
      change <- log(vapply(predict_years(moved, records, model), function(a) a$mean, 0)) - log_mean
      covariance <- covariance + shape_errors(part, contrast, (change - mean(change)) / 1e-5)
    }
    effects[[name]] <- errors$effects
    if (!is.null(clusters)) {
      pulls <- matrix(0, nrow(records), length(years))
      pulls[which(part$rows)[part$finite], ] <- errors$pulls
      shifts <- shifts + rowsum(pulls, clusters)
      unseen <- unseen + errors$unseen
    }
  }
  if (!is.null(clusters)) {
    covariance <- crossprod(shifts) * nrow(shifts) / (nrow(shifts) - 1) + unseen
  } else if (length(effects) > 1) {
    covariance <- covariance + shared_covariance(effects)
  }
  index <- exp(log_mean - mean(log_mean))
  table <- data.frame(year = years, index, se_log = sqrt(diag(covariance)))
  structure(table, covariance = covariance)
}

# A truncated mean depends on the shape. `slopes` are those of the contrasts along its logarithm.
shape_errors <- function(part, contrast, slopes) {
  covariances <- part$fit$with_shape
  cross <- outer(as.vector(contrast %*% part$used %*% head(covariances, -1)), slopes)
  cross + t(cross) + tail(covariances, 1) * outer(slopes, slopes)
}

# For a sandwich: each record's pull on each contrast, and the error that penalties hide from it.
contrast_errors <- function(part, contrast, clustered) {
  if (!is.null(part$errors)) {
    return(part$errors(contrast, clustered))
  }
  directions <- part$covariance %*% t(contrast)
  data <- part$data
  pulls <- if (clustered) part$scores * as.matrix(data$x %*% directions)[data$cell, , drop = FALSE]
  list(covariance = contrast %*% directions, pulls = pulls, unseen = 0)
}

years_with_catch <- function(records) sort(unique(records$year[records$catch > 0]))

# Each year's mean prediction. The attribute "moving" names the columns that the index sets.
predict_years <- function(parts, records, model) {
  population <- index_population(parts, records, model)
  places <- lapply(years_with_catch(records), population$places)
  moving <- names(places[[1]])
  parts <- lapply(parts, with_filled_cells, moving)
  if (model$marginal) {
    annual <- lapply(places, function(site) marginal_mean(parts, records, site, model$factors))
    return(structure(annual, moving = moving))
  }
  conditions <- fishing_conditions(parts, records, moving)
  predict_all <- function(conditions) {
    steady <- new.env()
    lapply(places, function(site) predict_year(parts, conditions, site, population$share, steady))
  }
  annual <- predict_all(conditions)
  # Records at a level with neither a coefficient nor a limit are left out of every year.
  undetermined <- Reduce(`|`, lapply(annual, function(a) a$undetermined))
  if (any(undetermined)) annual <- predict_all(rows_of(conditions, !undetermined))
  structure(annual, moving = moving)
}

# FALSE for the records that several terms separate together.
is_predictable <- function(parts, records) {
  usable <- rep(TRUE, nrow(records))
  for (part in parts) usable[which(part$rows)[part$joint]] <- FALSE
  usable
}

# The distinct records that can be predicted, with the share of each as `count`.
fishing_conditions <- function(parts, records, moving) {
  columns <- unique(unlist(lapply(parts, term_columns)))
  usable <- rows_of(records[union("year", columns)], is_predictable(parts, records))
  cell <- cell_numbers(usable, setdiff(columns, moving))
  conditions <- take(usable, first_records(cell))
  conditions$count <- tabulate(cell) / nrow(records)
  conditions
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
      first <- first_records(cell_numbers(part$frame, variables))
      example <- first[match(cells, cell_of(part$frame[first, , drop = FALSE], variables))]
      seen <- !is.na(example)
      rows <- matrix(NA_real_, length(cells), length(columns))
      rows[seen, ] <- as.matrix(part$x[example[seen], columns, drop = FALSE])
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
