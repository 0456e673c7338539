# Design matrices, and the levels that have no finite coefficient.

source("sparse.R")
source("cells.R")

# base::factor() writes every number out as text. This writes only those that differ.
factor <- function(x, ...) {
  if (!is.numeric(x)) {
    return(base::factor(x, ...))
  }
  is_code <- is.integer(x) && length(x) > 0 && isTRUE(min(x) > 0 && max(x) <= length(x))
  if (is_code && ...length() == 0) {
    present <- tabulate(x) > 0
    return(structure(cumsum(present)[x], levels = as.character(which(present)), class = "factor"))
  }
  distinct <- unique(x)
  base::factor(distinct, ...)[match(x, distinct)]
}

# No record has a missing value, and looking for one would copy them all.
frame_of <- function(formula, records) model.frame(formula, records, na.action = NULL)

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

# Those that the earlier columns do not explain to 1e-7. A number is judged by its spread, so that
# its origin does not matter. glm() ties this tolerance to that for convergence.
independent_columns <- function(x, ...) {
  small <- compact(x, ...)
  measured <- is_measured(x)
  if (is_sparse(x) && !any(measured) && nrow(small) == ncol(x)) {
    return(seq_len(ncol(x)))
  }
  sizes <- sqrt(colSums(small^2))
  spread <- function(values) sqrt(sum((values - mean(values))^2))
  spreads <- vapply(which(measured), function(j) spread(filled_in(x, j)), 0)
  least <- 1e-7 * replace(sizes, measured, spreads)
  kept <- which(sizes > 0)
  repeat {
    decomposition <- qr(small[, kept, drop = FALSE], tol = 1e-12)
    kept <- kept[decomposition$pivot[seq_len(decomposition$rank)]]
    weak <- which(abs(diag(decomposition$qr))[seq_along(kept)] < least[kept])
    if (length(weak) == 0) {
      return(kept)
    }
    kept <- kept[-weak[1]]
  }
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

# Cells whose records all have one of `outcomes`, peeled off until none is left.
find_boundary <- function(frame, y, outcomes) {
  terms <- Filter(function(v) is_all_factors(frame, v), c(list(NULL), term_variables(frame)))
  boundary <- list(finite = rep(TRUE, length(y)), limits = list())
  numbers <- if (length(outcomes) > 0) lapply(terms, cell_numbers, frame = frame)
  repeat {
    left <- boundary$finite
    for (outcome in outcomes) {
      other <- left & y != outcome
      for (i in seq_along(terms)) {
        cell <- numbers[[i]]
        separated <- tabulate(cell[left], max(cell)) > 0 & tabulate(cell[other], max(cell)) == 0
        if (!any(separated)) next
        cells <- cell_of(take(frame, first_records(cell)[separated]), terms[[i]])
        limit <- list(variables = terms[[i]], cells = cells, eta = c(-Inf, Inf)[outcome + 1])
        boundary$limits <- c(boundary$limits, list(limit))
        boundary$finite[separated[cell]] <- FALSE
      }
    }
    if (identical(left, boundary$finite)) {
      return(boundary)
    }
  }
}
