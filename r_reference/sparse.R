# Designs too large to hold densely. The Matrix package is loaded only if one is made.

is_sparse <- function(x) isS4(x)

# From entries that are in order already, which sparseMatrix() would take seconds to find. Their
# rows count from 0, and `starts` has the number of entries before each column and after the last.
by_columns <- function(rows, starts, values, height) {
  x <- Matrix::sparseMatrix(integer(), integer(), x = 0, dims = c(height, length(starts) - 1))
  x@i <- rows
  x@p <- starts
  x@x <- values
  x
}

# The same entries of a sparse matrix, with other values.
with_values <- function(x, values) {
  x@x <- values
  x
}

# design_matrix(), with only the entries that are not zero. An unknown level has none.
sparse_design <- function(frame, levels) {
  layout <- design_matrix(frame[1, , drop = FALSE], levels)
  terms <- lapply(term_codings(frame, levels), function(coding) {
    sorted_entries(Reduce(crossed_entries, Map(function(name, is_full) {
      variable_entries(frame[[name]], levels[[name]], is_full)
    }, names(coding), coding)))
  })
  if (attr(attr(frame, "terms"), "intercept") == 1) {
    n <- nrow(frame)
    terms <- c(list(list(rows = seq_len(n) - 1L, values = rep(1, n), counts = n)), terms)
  }
  every <- function(name) unlist(lapply(terms, `[[`, name), use.names = FALSE)
  x <- by_columns(every("rows"), c(0L, cumsum(every("counts"))), every("values"), nrow(frame))
  stopifnot(ncol(x) == ncol(layout))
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

# Lists with a vector for each entry that a record can have: its column and its value. An
# indicator's value is a single 1.
variable_entries <- function(x, levels = NULL, is_full = FALSE) {
  if (is.factor(x)) {
    if (!is_full) levels <- levels[-1]
    column <- match(levels(x), levels)[x]
    return(list(width = length(levels), columns = list(column), values = list(1)))
  }
  x <- matrix(as.numeric(x), NROW(x))
  each <- seq_len(ncol(x))
  list(
    width = ncol(x), columns = lapply(each, rep, nrow(x)),
    values = lapply(each, function(j) x[, j])
  )
}

# The columns of `a` change fastest.
crossed_entries <- function(a, b) {
  pairs <- expand.grid(a = seq_along(a$columns), b = seq_along(b$columns))
  list(
    width = a$width * b$width,
    columns = Map(function(i, j) i + a$width * (j - 1L), a$columns[pairs$a], b$columns[pairs$b]),
    values = Map(`*`, a$values[pairs$a], b$values[pairs$b])
  )
}

# A term's entries column by column, with the number in each.
sorted_entries <- function(term) {
  columns <- unlist(term$columns)
  values <- unlist(term$values)
  is_indicator <- identical(values, 1)
  if (!is_indicator) columns[is.na(values) | values == 0] <- NA
  turn <- order(columns, na.last = NA, method = "radix")
  list(
    rows = if (is_indicator) turn - 1L else (turn - 1L) %% length(term$columns[[1]]),
    values = if (is_indicator) rep(1, length(turn)) else values[turn],
    counts = tabulate(columns, term$width)
  )
}

# For each column, whether it holds anything but 0 and 1.
is_measured <- function(x) {
  if (!is_sparse(x)) {
    return(colSums(x != 0 & x != 1) > 0)
  }
  is_plain <- min(x@x, 1) == max(x@x, 1)
  seq_len(ncol(x)) %in% if (!is_plain) findInterval(which(x@x != 1) - 1, x@p)
}

# The values of a column that are not zero.
filled_in <- function(x, j) {
  values <- if (is_sparse(x)) x@x[x@p[j] + seq_len(x@p[j + 1] - x@p[j])] else x[, j]
  values[values != 0]
}

# A small dense matrix with the same cross-products as `x`, and so the same QR decomposition.
# Cross-products lose half the digits, so only the indicators, whose are whole numbers, go that way.
compact <- function(x, products = dense_products(x)) {
  if (!is_sparse(x)) {
    return(x)
  }
  measured <- is_measured(x)
  indicators <- which(!measured & diff(x@p) > 0)
  left <- as.matrix(x[, measured, drop = FALSE])
  top <- matrix(0, 0, ncol(x))
  if (length(indicators) > 0) {
    counts <- products(rep(1, nrow(x)))[indicators, indicators, drop = FALSE]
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
conditioner <- function(x, ...) {
  dense <- is_measured(x)
  change <- diag(ncol(x))
  if (any(dense)) {
    turn <- order(dense)
    upper <- qr.R(qr(compact(x, ...)[, turn, drop = FALSE], tol = 0))
    change[turn, dense] <- backsolve(upper, diag(sqrt(nrow(x)), ncol(x)))[, dense[turn]]
  }
  change
}

as_sparse <- function(x) methods::as(Matrix::Matrix(x, sparse = TRUE), "generalMatrix")

is_identity <- function(change) identical(change, diag(ncol(change)))

# x %*% change, which is sparse if `x` is.
conditioned <- function(x, change) {
  if (is_identity(change)) x else x %*% if (is_sparse(x)) as_sparse(change) else change
}

# crossprod(x * sqrt(weights)), from the transpose of `x`, whose records are quick to scale.
weighted_products <- function(by_record, weights) {
  times <- function(each) with_values(by_record, by_record@x * rep.int(each, diff(by_record@p)))
  if (all(weights >= 0)) {
    return(Matrix::tcrossprod(if (all(weights == 1)) by_record else times(sqrt(weights))))
  }
  Matrix::forceSymmetric(Matrix::tcrossprod(times(weights), by_record))
}

# The same as a function of the weights, which remembers its last answer. Records are taken in runs
# that fit the processor's cache.
dense_products <- function(x, run = 1e5) {
  by_record <- Matrix::t(x)
  runs <- lapply(seq(1, nrow(x), run), function(first) first:min(first + run - 1, nrow(x)))
  pieces <- lapply(runs, function(rows) columns_of(by_record, rows))
  rm(by_record)
  last <- NULL
  function(weights) {
    add <- function(total, i) total + as.matrix(weighted_products(pieces[[i]], weights[runs[[i]]]))
    if (!identical(weights, last$weights)) {
      last <<- list(weights = weights, products = Reduce(add, seq_along(runs), 0))
    }
    last$products
  }
}

# From weights, to the function that multiplies by the inverse of crossprod(x * sqrt(weights)).
normal_equations <- function(x, products = dense_products(x)) {
  function(weights) {
    if (is_sparse(x)) {
      found <- products(weights)
      # Near separation, rounding could leave the products short of positive definite.
      root <- chol(found + diag(1e-14 * diag(found), ncol(x)))
    } else {
      root <- qr.R(qr(x * sqrt(weights), tol = 0))
    }
    function(right) backsolve(root, backsolve(root, right, transpose = TRUE))
  }
}
