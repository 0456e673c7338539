# Designs too large to hold densely. The Matrix package is loaded only if one is made.

is_sparse <- function(x) isS4(x)

# design_matrix(), with only the entries that are not zero. An unknown level has none.
sparse_design <- function(frame, levels) {
  layout <- design_matrix(frame[1, , drop = FALSE], levels)
  codings <- term_codings(frame, levels)
  terms <- lapply(codings, function(coding) {
    Reduce(crossed_entries, Map(function(name, is_full) {
      variable_entries(frame[[name]], levels[[name]], is_full)
    }, names(coding), coding))
  })
  if (attr(attr(frame, "terms"), "intercept") == 1) {
    terms <- c(list(variable_entries(rep(1, nrow(frame)))), terms)
  }
  widths <- vapply(terms, `[[`, 0, "width")
  stopifnot(sum(widths) == ncol(layout))
  placed <- function(term, before) lapply(term$columns, `+`, as.integer(before))
  columns <- do.call(rbind, unlist(Map(placed, terms, cumsum(widths) - widths), FALSE))
  values <- do.call(rbind, unlist(lapply(terms, `[[`, "values"), FALSE))
  filled <- which(!is.na(columns) & values != 0)
  # The entries are in order already, which sparseMatrix() would take seconds to find.
  dims <- c(ncol(layout), nrow(frame))
  by_record <- Matrix::sparseMatrix(integer(), integer(), x = 0, dims = dims)
  by_record@i <- columns[filled]
  by_record@x <- values[filled]
  by_record@p <- findInterval(nrow(columns) * 0:nrow(frame), filled)
  x <- Matrix::t(by_record)
  colnames(x) <- colnames(layout)
  structure(x, assign = attr(layout, "assign"))
}

# For each term, by variable: whether model.matrix() gives a factor's first level a column.
term_codings <- function(frame, levels) {
  factors <- attr(attr(frame, "terms"), "factors")
  if (length(factors) == 0) {
    return(list())
  }
  if (attr(attr(frame, "terms"), "intercept") == 0) {
    has_contrasts <- names(frame) %in% names(levels)[lengths(levels) > 1]
    factors[head(which(factors == 1 & has_contrasts), 1)] <- 2
  }
  coding <- function(j) setNames(factors[, j] == 2, names(frame))[factors[, j] > 0]
  lapply(seq_len(ncol(factors)), coding)
}

# Lists with a vector for each entry that a record can have: its column, from 0, and its value.
variable_entries <- function(x, levels = NULL, is_full = FALSE) {
  if (is.factor(x)) {
    if (!is_full) levels <- levels[-1]
    column <- (match(levels(x), levels) - 1L)[x]
    return(list(width = length(levels), columns = list(column), values = list(rep(1, length(x)))))
  }
  x <- matrix(as.numeric(x), NROW(x))
  each <- seq_len(ncol(x))
  list(
    width = ncol(x), columns = lapply(each - 1L, rep, nrow(x)),
    values = lapply(each, function(j) x[, j])
  )
}

# The columns of `a` change fastest.
crossed_entries <- function(a, b) {
  pairs <- expand.grid(a = seq_along(a$columns), b = seq_along(b$columns))
  list(
    width = a$width * b$width,
    columns = Map(function(i, j) i + a$width * j, a$columns[pairs$a], b$columns[pairs$b]),
    values = Map(`*`, a$values[pairs$a], b$values[pairs$b])
  )
}

# For each column, whether it holds anything but 0 and 1.
is_measured <- function(x) {
  if (!is_sparse(x)) {
    return(colSums(x != 0 & x != 1) > 0)
  }
  seq_len(ncol(x)) %in% findInterval(which(x@x != 1) - 1, x@p)
}

# A small dense matrix with the same cross-products as `x`, and so the same QR decomposition.
# Cross-products lose half the digits, so only the indicators, whose are whole numbers, go that way.
compact <- function(x) {
  if (!is_sparse(x)) {
    return(x)
  }
  measured <- is_measured(x)
  indicators <- which(!measured & diff(x@p) > 0)
  left <- as.matrix(x[, measured, drop = FALSE])
  top <- matrix(0, 0, ncol(x))
  if (length(indicators) > 0) {
    counts <- dense_products(columns_of(x, indicators))(rep(1, nrow(x)))
    upper <- suppressWarnings(chol(counts, pivot = TRUE, tol = 1e-4))
    independent <- seq_len(attr(upper, "rank"))
    indicators <- indicators[attr(upper, "pivot")]
    top <- matrix(0, length(independent), ncol(x))
    top[, indicators] <- upper[independent, ]
    basis <- if (any(measured)) x[, indicators[independent], drop = FALSE]
    # The second pass takes out what rounding left in the first.
    for (pass in seq_len(2 * any(measured))) {
      along <- as.matrix(Matrix::crossprod(basis, left))
      along <- backsolve(upper, along, length(independent), transpose = TRUE)
      top[, measured] <- top[, measured] + along
      left <- left - as.matrix(basis %*% backsolve(upper, along, length(independent)))
    }
  }
  bottom <- matrix(0, min(dim(left)), ncol(x))
  if (any(measured)) bottom[, measured] <- qr.R(qr(left, tol = 0))
  rbind(top, bottom)
}

# Without a copy, if that is all of them.
columns_of <- function(x, kept) if (length(kept) == ncol(x)) x else x[, kept, drop = FALSE]

# x %*% this has orthogonal columns in place of all but the indicators, which stay sparse.
conditioner <- function(x) {
  dense <- is_measured(x)
  change <- diag(ncol(x))
  if (any(dense)) {
    turn <- order(dense)
    upper <- qr.R(qr(compact(x)[, turn, drop = FALSE], tol = 0))
    change[turn, dense] <- backsolve(upper, diag(sqrt(nrow(x)), ncol(x)))[, dense[turn]]
  }
  change
}

as_sparse <- function(x) methods::as(Matrix::Matrix(x, sparse = TRUE), "generalMatrix")

# x %*% change, which is sparse if `x` is.
conditioned <- function(x, change) {
  if (identical(change, diag(ncol(x)))) x else x %*% if (is_sparse(x)) as_sparse(change) else change
}

# crossprod(x * sqrt(weights)), from the transpose of `x`, whose records are quick to scale.
weighted_products <- function(by_record, weights) {
  scaled <- by_record
  if (all(weights >= 0)) {
    scaled@x <- scaled@x * rep.int(sqrt(weights), diff(scaled@p))
    return(Matrix::tcrossprod(scaled))
  }
  scaled@x <- scaled@x * rep.int(weights, diff(scaled@p))
  Matrix::forceSymmetric(Matrix::tcrossprod(scaled, by_record))
}

# The same as a function of the weights. Records are taken in runs that fit the processor's cache.
dense_products <- function(x, run = 1e5) {
  by_record <- Matrix::t(x)
  runs <- lapply(seq(1, nrow(x), run), function(first) first:min(first + run - 1, nrow(x)))
  pieces <- lapply(runs, function(rows) columns_of(by_record, rows))
  rm(by_record)
  function(weights) {
    add <- function(total, i) total + as.matrix(weighted_products(pieces[[i]], weights[runs[[i]]]))
    Reduce(add, seq_along(runs), 0)
  }
}

# From weights, to the function that multiplies by the inverse of crossprod(x * sqrt(weights)).
normal_equations <- function(x) {
  through <- function(root, right) backsolve(root, backsolve(root, right, transpose = TRUE))
  if (!is_sparse(x)) {
    return(function(weights) {
      root <- qr.R(qr(x * sqrt(weights), tol = 0))
      function(right) through(root, right)
    })
  }
  change <- conditioner(x)
  products_at <- dense_products(conditioned(x, change))
  change <- as_sparse(change)
  function(weights) {
    products <- products_at(weights)
    # Near separation, rounding could leave the products short of positive definite.
    root <- chol(products + diag(1e-14 * diag(products), ncol(x)))
    function(right) as.matrix(change %*% through(root, as.matrix(Matrix::crossprod(change, right))))
  }
}
