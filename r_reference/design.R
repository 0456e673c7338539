# Design matrices, and the levels that have no finite coefficient.

source("sparse.R")

# base::factor() writes every number out as text. This writes only those that differ.
factor <- function(x, ...) {
  if (!is.numeric(x)) {
    return(base::factor(x, ...))
  }
  distinct <- unique(x)
  base::factor(distinct, ...)[match(x, distinct)]
}

# No record has a missing value, and looking for one would copy them all.
frame_of <- function(formula, records) model.frame(formula, records, na.action = NULL)

# Without a copy, if `wanted` is TRUE for all of them.
rows_of <- function(table, wanted) if (all(wanted)) table else table[wanted, , drop = FALSE]

# Harmonics of a cycle, or the powers of sine and cosine that are linearly independent.
periodic <- function(x, order, period, basis = "harmonics") {
  turn <- 2 * (x %% period) / period
  waves <- function(k) {
    if (basis == "harmonics") {
      return(cbind(sinpi(k * turn), cospi(k * turn)))
    }
    cbind(sinpi(turn)^k, if (k %% 2 == 1) cospi(turn)^k)
  }
  columns <- do.call(cbind, lapply(seq_len(order), waves))
  columns[abs(columns) < 1e-12] <- 0
  columns
}

# As relevel(), but the first level stays the reference in records that lack `reference`.
with_reference <- function(x, reference) {
  x <- factor(x)
  if (reference %in% levels(x)) relevel(x, reference) else x
}

factor_levels <- function(frame) {
  lapply(Filter(is.factor, frame), function(f) levels(f)[tabulate(f, nlevels(f)) > 0])
}

# model.matrix() with given levels. Others become NA, and a lone level has no contrast.
design_matrix <- function(frame, levels) {
  for (name in names(levels)) {
    frame[[name]] <- factor(as.character(frame[[name]]), levels[[name]])
    if (length(levels[[name]]) == 1) attr(frame[[name]], "contrasts") <- cbind(LONE = 0)
  }
  x <- model.matrix(attr(frame, "terms"), frame)
  real <- !grepl("LONE", colnames(x), fixed = TRUE)
  structure(x[, real, drop = FALSE], assign = attr(x, "assign")[real])
}

# glm() ties its tolerance for aliasing to that for convergence, so a tight fit would miss some.
independent_columns <- function(x) {
  x <- compact(x)
  filled <- which(colSums(x != 0) > 0)
  decomposition <- qr(x[, filled, drop = FALSE], tol = 1e-7)
  sort(filled[decomposition$pivot[seq_len(decomposition$rank)]])
}

# For each term, the names of its variables.
term_variables <- function(frame) {
  factors <- attr(attr(frame, "terms"), "factors")
  if (length(factors) == 0) {
    return(list())
  }
  lapply(seq_len(ncol(factors)), function(j) names(frame)[factors[, j] > 0])
}

is_all_factors <- function(frame, variables) all(vapply(frame[variables], is.factor, TRUE))

cell_of <- function(frame, variables) {
  do.call(paste, c(list(rep("", nrow(frame))), unname(as.list(frame[variables]))))
}

# Like cell_of(), but quick: the cells are numbered in the order of their first records.
cell_numbers <- function(frame, variables) {
  cells <- rep(1, nrow(frame))
  for (x in frame[variables]) {
    codes <- if (is.factor(x)) as.integer(x) else match(x, unique(x))
    # A product beyond 2^53 would not be exact.
    if (max(0, cells) * max(0, codes) > 2^52) cells <- as.numeric(match(cells, unique(cells)))
    cells <- (cells - 1) * max(0, codes) + codes
  }
  match(cells, unique(cells))
}

# Cells whose records all have one of `outcomes`, peeled off until none is left.
find_boundary <- function(frame, y, outcomes) {
  terms <- Filter(function(v) is_all_factors(frame, v), c(list(NULL), term_variables(frame)))
  boundary <- list(finite = rep(TRUE, length(y)), limits = list())
  repeat {
    left <- boundary$finite
    for (outcome in outcomes) {
      for (variables in terms) {
        cell <- cell_numbers(frame, variables)
        separated <- setdiff(cell[left], cell[left & y != outcome])
        cells <- cell_of(frame[match(separated, cell), , drop = FALSE], variables)
        limit <- list(variables = variables, cells = cells, eta = c(-Inf, Inf)[outcome + 1])
        boundary$limits <- c(boundary$limits, list(limit)[length(cells) > 0])
        boundary$finite[cell %in% separated] <- FALSE
      }
    }
    if (identical(left, boundary$finite)) {
      return(boundary)
    }
  }
}
