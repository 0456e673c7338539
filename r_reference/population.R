# The places that the index sums over, from the records, the roles and the user's settings.

# `places(year)` gives the columns that the index sets, and `share` has each row's weight.
index_population <- function(parts, records, model) {
  roles <- parts[[1]]$roles
  terms <- unlist(lapply(parts, term_columns), recursive = FALSE)
  density <- intersect(names(roles)[roles != "catchability"], unlist(terms))
  factors <- intersect(density, model$factors)
  yearly <- setdiff(density[roles[density] == "yearly"], names(model$at))
  chosen <- intersect(factors, names(model$at))
  crossing <- Filter(function(term) "year" %in% term && any(term %in% density), terms)
  held <- function(places, year) replace(places, c("year", names(model$at)), c(year, model$at))
  if (model$marginal || length(c(yearly, chosen, crossing)) == 0) {
    return(list(places = function(year) held(data.frame(row.names = 1), year), share = 1))
  }

  factors <- setdiff(factors, yearly)
  bases <- vapply(model$covariates[yearly], `[[`, "", "base")
  numbers <- setdiff(density, c(factors, names(model$at)))
  numbers <- unique(replace(numbers, match(yearly, numbers), bases))
  effects <- lapply(setNames(nm = unique(bases)), attr(roles, "year_effect"))
  places <- records[c(factors, numbers)]
  for (base in names(effects)) places[base] <- places[base] - effects[[base]](records$year)
  for (name in chosen) places <- places[places[[name]] == model$at[[name]], , drop = FALSE]

  # The finest places with trends of their own count equally, or share the size of their area.
  kinds <- Filter(length, lapply(crossing, function(term) intersect(factors, term)))
  counts <- vapply(kinds, function(kind) max(cell_numbers(records, kind)), 0)
  cells <- unlist(kinds[which.max(counts)])
  cell <- cell_numbers(places, cells)
  share <- 1 / tabulate(cell)[cell]
  sized <- if ("area" %in% factors) "area" else if (length(cells) == 1) cells
  sizes <- if (!is.null(sized)) model$sizes[[sized]]
  if (length(c(yearly, crossing)) > 0 && !is.null(sizes)) {
    size <- sizes$size[match(places[[sized]], sizes$level)]
    share <- size * share / ave(share, places[[sized]], FUN = sum)
  }
  merged <- merge_places(rows_of(places, share > 0), factors, numbers, model$most_places)
  share <- rowsum(share[share > 0], merged$group, reorder = FALSE)[, 1]

  places <- function(year) {
    at <- merged$places
    for (name in yearly) {
      base <- bases[[name]]
      shifted <- at[[base]] + effects[[base]](year)
      at[name] <- read_off(records[[base]], records[[name]], shifted, name %in% model$factors)
    }
    held(at[setdiff(names(at), bases)], year)
  }
  list(places = places, share = share / sum(share))
}

# The columns of each term that predictions use.
term_columns <- function(part) {
  c(lapply(fixed_terms(part), columns_in), lapply(part$effects, `[[`, "columns"))
}

# For each fixed term, the intercept first, the names of its variables.
fixed_terms <- function(part) {
  factors <- attr(part$terms, "factors")
  names <- vapply(as.list(attr(part$terms, "variables"))[-1], deparse1, "", width.cutoff = 500)
  c(list(character()), lapply(colnames(factors), function(term) names[factors[, term] > 0]))
}

columns_in <- function(variables) all.vars(str2expression(as.character(variables)))

# The distinct places. If they are too many, each number in turn halves them at its median.
merge_places <- function(places, factors, numbers, most) {
  group <- cell_numbers(places, names(places))
  if (length(numbers) > 0 && length(unique(group)) > most) {
    group <- cell_numbers(places, factors)
    for (name in rep_len(numbers, max(2, floor(log2(most / max(group)))))) {
      group <- 2 * group + (places[[name]] > ave(places[[name]], group, FUN = median))
    }
    places[numbers] <- lapply(places[numbers], ave, group, FUN = median)
  }
  list(places = places[!duplicated(group), , drop = FALSE], group = group)
}

# What the records have for a column at these values of the covariate that it is computed from.
read_off <- function(base, column, at, is_factor) {
  rows <- which(!duplicated(base))
  rows <- rows[order(base[rows])]
  if (is_factor) {
    return(column[rows[floor(approx(base[rows], seq_along(rows), at, rule = 2)$y + 0.5)]])
  }
  approx(base[rows], column[rows], at, rule = 2)$y
}
