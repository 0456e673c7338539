# Sparse Cholesky factors of a penalised model's Hessians. A factor is a list of
#   half              half of the log determinant
#   solve(right)      the inverse times a dense matrix
#   squares(columns)  the diagonal of t(columns) %*% inverse %*% columns, for a sparse one

# `columns` is the design with the cells across, and `owner` has each coefficient's term, or 0.
# Returns the function that factorises the weighted cross-products of the design times `root`, with
# `ridge` added to their diagonal.
factoriser <- function(columns, owner, terms) {
  first <- largest_term(owner)
  is_simple <- any(first) && length(terms[[owner[first][1]]]$lines) == 1
  absorbed <- is_simple && has_uniform_levels(columns, first)
  turn <- elimination_order(columns, owner, first & absorbed)
  columns <- columns[turn, , drop = FALSE]
  # CHOLMOD is quicker if the cells that meet in the factor are neighbours in memory.
  cells <- order(columns@i[head(columns@p, -1) + 1L + absorbed])
  columns <- columns[, cells, drop = FALSE]
  factorise <- if (absorbed) absorbing(columns, sum(first)) else in_order(columns)
  back <- order(turn)
  function(root, weights, ridge) {
    factor <- factorise(root[turn, turn, drop = FALSE], weights[cells], ridge[turn])
    list(
      half = factor$half,
      solve = function(right) {
        factor$solve(as.matrix(right)[turn, , drop = FALSE])[back, , drop = FALSE]
      },
      squares = function(columns) factor$squares(columns[turn, , drop = FALSE])
    )
  }
}

largest_term <- function(owner) owner == which.max(tabulate(owner))

# Whether each cell has one of these levels, and much the same covariates as the others there.
has_uniform_levels <- function(columns, levels) {
  z <- columns[levels, , drop = FALSE]
  if (any(diff(z@p) != 1)) {
    return(FALSE)
  }
  entries <- diff(Matrix::tcrossprod(pattern_of(columns), pattern_of(z))@p)
  sum(as.numeric(entries[z@i + 1L])) < 2 * length(columns@x)
}

pattern_of <- function(x) with_values(x, rep(1, length(x@x)))

# After the `absorbed`: the largest term, the others in CHOLMOD's order, and the fixed effects. Left
# to order them all, CHOLMOD takes as long as ten factorisations, and its factor is much larger.
elimination_order <- function(columns, owner, absorbed) {
  first <- largest_term(owner * !absorbed) & !absorbed
  others <- which(owner > 0 & !first & !absorbed)
  if (length(others) > 1) {
    linked <- Matrix::tcrossprod(pattern_of(columns)[others, , drop = FALSE])
    others <- others[Matrix::Cholesky(linked, super = NA, Imult = 1)@perm + 1L]
  }
  c(which(absorbed), which(first), others, which(owner == 0))
}

# The first `n` coefficients are a term such as trips, with one effect for each of many small
# groups. Their block of the Hessian is diagonal. What is left when it is eliminated is the Hessian
# of the other columns, each less a share of its mean within the group.
absorbing <- function(columns, n) {
  own <- seq_len(n)
  z <- columns[own, , drop = FALSE]
  others <- columns[-own, , drop = FALSE]
  group <- z@i + 1L
  # Each cell gets an entry wherever any cell of its group has one.
  sums <- Matrix::tcrossprod(pattern_of(others), pattern_of(z))
  spread <- with_values(sums, as.numeric(seq_along(sums@x)))[, group, drop = FALSE]
  in_sums <- as.integer(spread@x)
  counts <- diff(spread@p)
  place <- function(x) x@i + nrow(x) * rep.int(seq_len(ncol(x)) + 0, diff(x@p))
  values <- replace(numeric(length(in_sums)), findInterval(place(others), place(spread)), others@x)
  summing <- by_columns(in_sums - 1L, spread@p, values, length(sums@x))
  factorise <- in_order(spread)
  rm(columns, others)

  function(root, weights, ridge) {
    sd <- Matrix::diag(root)[own]
    root <- root[-own, -own, drop = FALSE]
    diagonal <- ridge[own] + sd^2 * as.vector(z %*% (weights * z@x))
    if (any(diagonal <= 0)) stop("the Hessian is not positive definite")
    sums@x <- as.vector(summing %*% (weights * z@x))
    share <- z@x * (sd^2 / (diagonal + sqrt(diagonal * ridge[own])))[group]
    rest <- factorise(root, weights, ridge[-own], values - sums@x[in_sums] * rep.int(share, counts))
    reduced <- function(x) {
      pull <- sums %*% (x[own, , drop = FALSE] * (sd / diagonal))
      x[-own, , drop = FALSE] - Matrix::crossprod(root, pull)
    }
    list(
      half = sum(log(diagonal)) / 2 + rest$half,
      solve = function(right) {
        later <- rest$solve(as.matrix(reduced(right)))
        pull <- sd * as.matrix(Matrix::crossprod(sums, root %*% later))
        rbind((right[own, , drop = FALSE] - pull) / diagonal, later)
      },
      squares = function(columns) {
        Matrix::colSums(columns[own, , drop = FALSE]^2 / diagonal) + rest$squares(reduced(columns))
      }
    )
  }
}

# By CHOLMOD, with the coefficients in their given order. The design may be given other `values`.
in_order <- function(columns) {
  # The ridge is as one more cell for each coefficient.
  each <- seq_len(nrow(columns))
  cells <- by_columns(c(columns@i, each - 1L), c(columns@p, max(columns@p) + each), 0, length(each))
  rows <- columns@i + 1L
  counts <- diff(columns@p)
  analysed <- NULL
  of_products <- reusing_analysis()
  function(root, weights, ridge, values = columns@x) {
    if (!Matrix::isDiagonal(root)) {
      products <- weighted_products(with_values(columns, values), weights)
      products <- Matrix::forceSymmetric(Matrix::crossprod(root, products %*% root))
      Matrix::diag(products) <- Matrix::diag(products) + ridge
      return(as_factor(of_products(products)))
    }
    scale <- Matrix::diag(root)
    if (is.null(analysed) || any(weights < 0)) {
      scaled <- with_values(cells, c(values * scale[rows], 1 + 0 * ridge))
      analysed <<- of_products(weighted_products(scaled, c(weights, ridge)))
      return(as_factor(analysed))
    }
    # Once it has the pattern, CHOLMOD is quicker if it forms the products as it goes.
    values <- c(values * scale[rows] * rep.int(sqrt(weights), counts), sqrt(ridge))
    as_factor(Matrix::update(analysed, with_values(cells, values)))
  }
}

# Matrix::Cholesky(), but the pattern of entries is analysed only when it changes.
reusing_analysis <- function() {
  lower <- pattern <- NULL
  function(products) {
    if (identical(pattern, list(products@p, products@i))) {
      return(Matrix::update(lower, products))
    }
    lower <<- Matrix::Cholesky(products, perm = FALSE, LDL = FALSE, super = NA)
    pattern <<- list(products@p, products@i)
    lower
  }
}

as_factor <- function(lower) {
  list(
    half = half_log_determinant(lower),
    solve = function(right) as.matrix(Matrix::solve(lower, right)),
    squares = function(columns) inverse_squares(lower, columns)
  )
}

half_log_determinant <- function(lower) Matrix::determinant(lower, sqrt = TRUE)$modulus[[1]]

# The factor matters only from the columns' first entry on. For the fixed effects, that leaves a
# small, dense corner.
inverse_squares <- function(lower, columns) {
  columns <- Matrix::drop0(columns)
  rows <- seq(min(columns@i + 1L, nrow(columns)), nrow(columns))
  lower <- Matrix::tril(methods::as(lower, "sparseMatrix")[rows, rows, drop = FALSE])
  # The whole inverse is quicker than a solution for each column, if there is room for it.
  has_room <- length(rows)^2 < max(2e7, 4 * length(lower@x))
  is_quicker <- length(rows)^3 / 20 < as.numeric(ncol(columns)) * length(lower@x)
  inverse <- if (has_room && is_quicker) chol2inv(as.matrix(Matrix::t(lower)))
  squares <- function(j) {
    right <- columns[rows, j, drop = FALSE]
    if (is.null(inverse)) {
      return(Matrix::colSums(Matrix::solve(lower, right)^2))
    }
    entries <- cbind(right@i + 1L, rep.int(seq_along(j), diff(right@p)))
    Matrix::colSums(with_values(right, right@x * as.matrix(inverse %*% right)[entries]))
  }
  chunks <- split(seq_len(ncol(columns)), seq_len(ncol(columns)) %/% 2000)
  unlist(lapply(chunks, squares), use.names = FALSE)
}
