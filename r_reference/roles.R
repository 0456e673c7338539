# Whether each covariate is density or catchability: from the user's declaration, the column's role,
# or else the records. The rules are those of docs/population.md.
#
# model$covariates describes each column of the formulas. `origins` has the roles of the logbook
# columns behind it, and `base` names its values in the table "covariates".

place_roles <- c("area", "rectangle", "lat", "lon")

# By column: "catchability", "density", or "yearly" for density that changes from year to year.
# The attribute year_effect(base) gives that change as a function of the year.
covariate_roles <- function(model, read) {
  evidence <- if (isTRUE(model$has_evidence)) read("covariates")
  where <- if (!is.null(evidence)) locations(evidence)
  roles <- vapply(model$covariates, function(covariate) {
    values <- evidence[[covariate$base]]
    if (covariate$declared == "density") {
      return(if (changes_by_year(covariate, values, where)) "yearly" else "density")
    }
    is_density <- if (covariate$declared == "catchability") {
      FALSE
    } else if (!all(covariate$origins %in% c(place_roles, "density", "other"))) {
      FALSE
    } else if (!"other" %in% covariate$origins || covariate$named) {
      TRUE
    } else {
      !model$all_declared && !is.null(values) && follows_location(values, covariate$factor, where)
    }
    if (is_density) "density" else "catchability"
  }, "")
  structure(roles, year_effect = function(base) {
    effects <- year_effects(evidence[[base]], where)$effects
    approxfun(sort(unique(where$year)), effects, rule = 2)
  })
}

# `cells` has each record's cell of position, its rectangle and its area, where those vary.
locations <- function(records) {
  varying <- function(x) if (length(unique(na.omit(x))) > 1) x
  x <- records$where_x
  y <- records$where_y
  known <- !is.na(x) & !is.na(y)
  bands <- floor(min(sqrt(sum(known) / 10), 70))
  band <- function(v) ((rank(v[known], ties.method = "min") - 1) * bands) %/% sum(known)
  grid <- if (bands > 1) varying(replace(rep(NA, length(x)), known, band(x) * bands + band(y)))
  labels <- Filter(length, lapply(list(records$where_rectangle, records$where_area), varying))
  spans_years <- function(cells) {
    !is.null(cells) && all(tapply(!is.na(cells), records$year, mean) > 0.5)
  }
  compared <- Filter(spans_years, c(list(grid), labels, list(0 * records$year)))[[1]]
  list(
    season = records$where_season, compared = compared,
    exact = mean(!duplicated(paste(x, y)[known])) > 0.5,
    slopes = if (spans_years(grid)) lapply(list(x, y), replace, !known, 0),
    year = records$year, vessel = varying(records$where_vessel), labels = labels,
    axes = if (!is.null(grid)) list(x, y), cells = c(Filter(length, list(grid)), labels),
    fine = spans_years(grid) && length(unique(na.omit(grid))) >= 25
  )
}

follows_location <- function(values, is_factor, where) {
  share <- function(x, is_factor, groups) share_explained(x, is_factor, groups, where$year)
  shares <- vapply(where$cells, function(cells) share(values, is_factor, cells), 0)
  if (is_factor) {
    axes <- vapply(where$axes, share, 0, FALSE, values)
    shares <- c(shares, vapply(where$labels, share, 0, TRUE, values), if (length(axes)) min(axes))
  }
  by_place <- max(0, shares, na.rm = TRUE)
  by_vessel <- if (!is.null(where$vessel)) share(values, is_factor, where$vessel)
  by_place >= 0.5 && by_place > max(0, by_vessel, na.rm = TRUE)
}

# One minus the mean squared difference between records of one group in different years, over that
# between any two records. Numbers are replaced by their ranks, and two levels differ by 1.
share_explained <- function(values, is_factor, groups, year) {
  known <- !is.na(values) & !is.na(groups)
  x <- if (is_factor) values[known] else rank(values[known])
  numbered <- function(x) match(x, unique(x))
  crossed <- function(a, b) numbered(a + as.numeric(length(a)) * numbered(b))
  sum_by <- function(x, cell) rowsum(as.numeric(x), cell)[, 1]
  # For each cell, the sum of the squared differences between its records.
  apart <- function(cell) {
    n <- tabulate(cell)
    if (is_factor) {
      alike <- crossed(cell, x)
      return(n^2 - sum_by(tabulate(alike)[alike], cell))
    }
    2 * n * sum_by((x - (sum_by(x, cell) / n)[cell])^2, cell)
  }
  if (length(x) == 0) {
    return(NA_real_)
  }
  group <- numbered(groups[known])
  spell <- crossed(group, year[known])
  of_spells <- function(values) sum_by(values, group[!duplicated(spell)])
  pairs <- tabulate(group)^2 - of_spells(tabulate(spell)^2)
  within <- ifelse(pairs > 0, (apart(group) - of_spells(apart(spell))) / pairs, NA)
  overall <- apart(rep(1, length(x)))[[1]] / length(x)^2
  round(1 - weighted.mean(within, tabulate(group), na.rm = TRUE) / overall, 6)
}

changes_by_year <- function(covariate, values, where) {
  if (!is.null(covariate$by_year)) {
    return(covariate$by_year)
  }
  is_position <- all(covariate$origins %in% place_roles)
  if (covariate$factor || is_position || is.null(values) || !where$fine) {
    return(FALSE)
  }
  fit <- year_effects(values, where)
  ratio <- (fit$explained / (length(fit$effects) - 1)) / (fit$residual / fit$df)
  is_large <- fit$explained > 0.002 * sum((values - mean(values))^2)
  share <- fit$explained / (fit$explained + fit$residual)
  isTRUE(fit$df > 0 && ratio > 5 && is_large && share >= if (where$exact) 0.25 else 0.75)
}

# Least squares on season and year, with a plane in each location. The effects are in order of year.
year_effects <- function(values, where) {
  indicators <- function(x) diag(length(unique(x)))[factor(x, exclude = NULL), , drop = FALSE]
  years <- indicators(where$year)
  season <- if (is.null(where$season)) 0 * values else where$season
  table <- cbind(values, years, indicators(season))
  df <- length(values)
  for (i in split(seq_along(values), addNA(where$compared, ifany = TRUE))) {
    axes <- lapply(where$slopes, function(x) x[i] - mean(x[i]))
    plane <- qr(do.call(cbind, c(list(rep(1, length(i))), axes)))
    table[i, ] <- qr.resid(plane, table[i, , drop = FALSE])
    df <- df - plane$rank
  }
  regress <- function(x) {
    gram <- eigen(crossprod(x), symmetric = TRUE)
    kept <- gram$values > 1e-9 * nrow(x)
    vectors <- gram$vectors[, kept, drop = FALSE]
    effects <- vectors %*% (crossprod(vectors, crossprod(x, table[, 1])) / gram$values[kept])
    list(effects = effects, rank = sum(kept), residual = sum((table[, 1] - x %*% effects)^2))
  }
  both <- regress(table[, -1])
  seasons <- regress(table[, -seq_len(ncol(years) + 1), drop = FALSE])
  list(
    effects = both$effects[seq_len(ncol(years))], explained = seasons$residual - both$residual,
    residual = both$residual, df = df - both$rank
  )
}

# A random term's groups are places if R finds them to be density.
with_places <- function(term, roles) {
  for (i in seq_along(term$roles)) {
    column <- all.vars(attr(terms(term$groups), "variables")[[i + 1]])[1]
    if (term$roles[i] %in% c("area", "other") && column %in% names(roles)) {
      term$roles[i] <- if (roles[[column]] == "catchability") "other" else "area"
    }
  }
  term
}

role_values <- function(roles) {
  codes <- match(roles, c("catchability", "density", "yearly")) - 1
  values("", "role", codes, sprintf("role_%s", names(roles)))
}
