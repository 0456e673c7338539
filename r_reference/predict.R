# A year's predictions, summed over the places and the records' conditions, with their gradients.

# The terms whose columns `use` accepts: their sum, any limit, and the gradient of a weighted sum.
# A limit has the sign of the infinite predictor, and the larger in size holds.
linear_part <- function(part, data, use = function(columns) TRUE, effects = part$effects) {
  frame <- frame_of(part$terms, data)
  terms <- fixed_terms(part)
  used <- vapply(terms, function(variables) use(columns_in(variables)), TRUE)
  eta <- rep(NA_real_, nrow(data))
  fixed <- list(gradient = function(weights) 0)
  if (any(part$finite)) {
    fixed <- fixed_part(part, frame, used)
    eta <- fixed$eta
  }
  added <- lapply(part$effects, function(term) {
    if (use(term$columns) && any(vapply(effects, identical, TRUE, term))) {
      return(predict_effects(list(term), data))
    }
    list(eta = 0, gradient = function(weights) 0 * c(term$estimates))
  })
  limit <- numeric(nrow(data))
  for (rank in seq_along(part$limits)) {
    own <- rev(part$limits)[[rank]]
    if (!use(columns_in(own$variables))) next
    limit[cell_among(frame, own$variables, own$cells) > 0] <- rank * sign(own$eta)
  }
  list(
    eta = Reduce(`+`, lapply(added, `[[`, "eta"), eta), limit = limit,
    gradient = function(weights) {
      unlist(lapply(c(list(fixed), added), function(term) term$gradient(weights)), FALSE, FALSE)
    }
  )
}

# The same for the fixed terms that are `used`. A record at an unknown level has no sum.
fixed_part <- function(part, frame, used) {
  levels <- part$levels[names(part$levels) %in% unlist(fixed_terms(part)[used])]
  is_known <- function(x, levels) (levels(x) %in% levels)[x]
  known <- Reduce(`&`, Map(is_known, frame[names(levels)], levels), rep(TRUE, nrow(frame)))
  x <- design_of(part, frame)
  if (!is_sparse(x)) x[is.na(x)] <- 0
  wanted <- used[attr(x, "assign") + 1]
  beta <- replace(numeric(ncol(x)), part$kept, part$beta)
  fills <- Filter(function(fill) wanted[fill$columns[1]], part$fills)
  wanted[unlist(lapply(fills, `[[`, "columns"))] <- FALSE
  cells <- lapply(fills, function(fill) pmax(cell_among(frame, fill$variables, fill$cells), 1))
  filled <- Map(function(fill, cell) drop(fill$rows %*% beta[fill$columns])[cell], fills, cells)
  gradient <- function(weights) {
    weights <- weights * known
    slopes <- as.vector(weights %*% x) * wanted
    for (i in seq_along(fills)) {
      rows <- fills[[i]]$rows[unique(cells[[i]]), , drop = FALSE]
      slopes[fills[[i]]$columns] <- crossprod(rows, rowsum(weights, cells[[i]], reorder = FALSE))
    }
    slopes[part$kept]
  }
  eta <- Reduce(`+`, filled, as.vector(x %*% (beta * wanted)))
  list(eta = replace(eta, !known, NA), gradient = gradient)
}

# The place of each record's cell among the named `cells`, or 0.
cell_among <- function(frame, variables, cells) {
  numbers <- cell_numbers(frame, variables)
  match(cell_of(take(frame, first_records(numbers)), variables), cells, 0)[numbers]
}

# A component's factor in the catch rate, and its slope along the linear predictor.
rate_of <- function(part, eta, limit = 0) {
  if (any(limit != 0)) eta[limit != 0] <- (sign(limit) * Inf)[limit != 0]
  rate <- if (is.null(part$rate)) family_of(part$kind)$rate else part$rate
  rate(eta, part$fit$shape, part$effort)
}

predict_part <- function(part, data) {
  linear <- linear_part(part, data)
  rate_of(part, linear$eta, linear$limit)
}

# The product of the components' rates, and its slope along each component's linear predictor.
multiply <- function(rates) {
  means <- lapply(rates, `[[`, "mean")
  rate <- replace(Reduce(`*`, means), unlist(lapply(means, function(x) which(x == 0))), 0)
  slopes <- lapply(seq_along(rates), function(i) Reduce(`*`, means[-i], rates[[i]]$slope))
  list(rate = rate, slopes = lapply(slopes, function(slope) replace(slope, is.na(slope), 0)))
}

# Every place under every one of the conditions. A term with columns of both kinds is constant
# along one side within a block, so each block's linear predictor is a sum of two vectors.
# The environment `steady` keeps the conditions' side, if that is the same in every year.
predict_year <- function(parts, conditions, places, share, steady) {
  varying <- names(Filter(function(x) any(x != x[1]), places))
  is_mixed <- function(columns) any(columns %in% varying) && !all(columns %in% names(places))
  terms <- unlist(lapply(parts, term_columns), recursive = FALSE)
  tied <- unlist(Filter(is_mixed, terms))
  blocks <- function(data, columns) {
    if (length(columns) == 0) list(seq_len(nrow(data))) else split_cells(data, columns)
  }
  by_place <- blocks(places, intersect(varying, tied))
  by_condition <- blocks(conditions, setdiff(tied, names(places)))
  split_places <- length(by_place) < length(by_condition)
  is_set <- function(columns) columns %in% names(places)
  of_place <- function(columns) {
    if (is_mixed(columns)) !split_places else length(columns) > 0 && all(is_set(columns))
  }
  is_steady <- !any(vapply(terms, function(term) any(is_set(term)) && !all(is_set(term)), TRUE))
  total <- list(mean = 0, undetermined = logical(nrow(conditions)))
  total$gradients <- numeric(length(parts))
  at <- function(i, j) list2DF(modifyList(lapply(conditions, `[`, j), lapply(places, `[`, i)))
  for (block in if (split_places) by_place else by_condition) {
    i <- if (split_places) block else seq_len(nrow(places))
    j <- if (split_places) seq_len(nrow(conditions)) else block
    if (!is_steady || is.null(steady$held)) {
      sides <- lapply(parts, linear_part, at(rep(i[1], length(j)), j), Negate(of_place))
      steady$held <- condensed(parts, sides, conditions$count[j], length(i))
    }
    of_places <- lapply(parts, linear_part, at(i, rep(j[1], length(i))), of_place)
    sums <- sum_pairs(parts, Map(list, of_places, steady$held$sides), share[i], steady$held$count)
    total$mean <- total$mean + sums$mean
    if (any(sums$undetermined)) total$undetermined[j[sums$undetermined[steady$held$node]]] <- TRUE
    total$gradients <- Map(`+`, sums$gradients, total$gradients)
  }
  total
}

split_cells <- function(data, columns) split(seq_len(nrow(data)), cell_numbers(data, columns))

sum_pairs <- function(parts, sides, share, count) {
  found <- multiply(Map(function(part, side) {
    stronger <- function(a, b) ifelse(abs(a) > abs(b), a, b)
    limit <- if (length(part$limits) > 0) outer(side[[1]]$limit, side[[2]]$limit, stronger) else 0
    rate_of(part, outer(side[[1]]$eta, side[[2]]$eta, "+"), limit)
  }, parts, sides))
  gradients <- Map(function(side, slope) {
    of_places <- side[[1]]$gradient(share * drop(slope %*% count))
    of_places + side[[2]]$gradient(count * drop(share %*% slope))
  }, sides, found$slopes)
  by_condition <- drop(share %*% found$rate)
  list(mean = sum(count * by_condition), undetermined = is.na(by_condition), gradients = gradients)
}

most_pairs <- 2e5

# Fewer conditions with the same sums: their `sides` and `count`, and the `node` of each given one.
condensed <- function(parts, sides, count, places) {
  has_rate <- function(f) vapply(parts, function(p) isTRUE(all(rate_of(p, 1:2)$mean == f(1:2))), NA)
  is_log <- has_rate(exp)
  is_odds <- has_rate(plogis) | has_rate(function(eta) plogis(-eta))
  can_interpolate <- sum(is_odds) <= 1 && all(is_log | is_odds | has_rate(function(eta) 1))
  if (length(parts) == 1 && is_log) {
    as_one(parts[[1]], sides[[1]], count)
  } else if (can_interpolate && places * as.numeric(length(count)) > most_pairs) {
    at_nodes(sides, count, is_log, is_odds)
  } else {
    list(sides = sides, count = count, node = seq_along(count))
  }
}

# Under a log link, the conditions' mean is a factor of every place's.
as_one <- function(part, side, count) {
  mass <- count * rate_of(part, side$eta, side$limit)$mean
  slopes <- side$gradient(if (any(mass != 0)) mass / sum(mass) else mass)
  one <- list(eta = 0, limit = 0, gradient = function(weight) weight * slopes)
  list(sides = list(one), count = sum(mass), node = rep(1L, length(count)))
}

# The one part that is a probability is interpolated between ten nodes in each unit of its linear
# predictor. A panel has the conditions of one unit that are alike in their limits and gaps.
at_nodes <- function(sides, count, is_log, is_odds) {
  known <- lapply(sides, function(side) replace(side$eta, is.na(side$eta), 0))
  shift <- Reduce(`+`, known[is_odds], 0 * count)
  mass <- count * exp(Reduce(`+`, known[is_log], 0))
  kinds <- lapply(sides, function(side) cbind(side$limit, is.na(side$eta)))
  panel <- cell_numbers(data.frame(floor(shift), do.call(cbind, kinds)))
  nodes <- (1 + cos(pi * (1:10 - 0.5) / 10)) / 2
  basis <- function(x) cos(outer(acos(2 * x - 1), 0:9))
  members <- split(seq_along(panel), panel)
  spreads <- lapply(members, function(i) mass[i] * basis(shift[i] %% 1) %*% solve(basis(nodes)))
  masses <- do.call(rbind, lapply(spreads, colSums))
  back <- order(unlist(members, use.names = FALSE))
  to_conditions <- function(weights) {
    unlist(Map(`%*%`, spreads, asplit(weights / masses, 1)), use.names = FALSE)[back]
  }
  first <- rep(first_records(panel), 10)
  sides <- Map(function(side, is_odds) {
    list(
      eta = 0 * side$eta[first] + is_odds * (floor(shift[first]) + rep(nodes, each = max(panel))),
      limit = side$limit[first], gradient = function(weights) side$gradient(to_conditions(weights))
    )
  }, sides, is_odds)
  list(sides = sides, count = c(masses), node = panel)
}

# As emmeans: each term is averaged over its factors' levels, with numbers at their means and random
# effects at zero. Completely separated levels are left out, unless `site` names them.
marginal_mean <- function(parts, records, site, factors) {
  linear <- lapply(parts, function(part) {
    own <- records[part$rows, ]
    first <- replace(own[1, ], names(site), site)
    typical <- function(name) {
      if (name %in% factors) {
        return(unique(own[[name]][part$finite]))
      }
      if (length(unique(own[[name]])) == 2) unique(own[[name]]) else mean(own[[name]])
    }
    is_kept <- function(term) is.null(term$unscale) || all(term$columns == "year")
    smooths <- Filter(is_kept, part$effects)
    sets <- unique(lapply(term_columns(part), function(columns) sort(unique(columns))))
    terms <- lapply(if (any(part$finite)) sets, function(set) {
      free <- setdiff(set, names(site))
      grid <- expand.grid(lapply(setNames(free, free), typical))
      grid <- replace(first[rep(1, max(1, nrow(grid))), ], free, grid)
      term <- linear_part(part, grid, function(columns) setequal(columns, set), smooths)
      list(eta = mean(term$eta), gradient = term$gradient(rep(1 / nrow(grid), nrow(grid))))
    })
    total <- function(what, empty) Reduce(`+`, lapply(terms, `[[`, what), empty)
    limit <- linear_part(part, first, function(columns) all(columns %in% names(site)))$limit
    eta <- total("eta", if (any(part$finite)) 0 else Inf)
    c(rate_of(part, eta, limit), list(gradient = total("gradient", 0)))
  })
  found <- multiply(linear)
  gradients <- Map(function(part, slope) slope * part$gradient, linear, found$slopes)
  list(mean = found$rate, undetermined = FALSE, gradients = gradients)
}
