# Quick ways to take some of a million records, and to group them into cells of equal values.

# A data frame's `rows`, without the search for repeated row names that `[` makes.
take <- function(table, rows) {
  own <- lapply(table, function(x) if (is.matrix(x)) x[rows, , drop = FALSE] else x[rows])
  attributes(own) <- replace(attributes(table), "row.names", list(.set_row_names(length(rows))))
  own
}

# Without a copy, if `wanted` is TRUE for all of them.
rows_of <- function(table, wanted) if (all(wanted)) table else take(table, which(wanted))

cell_of <- function(frame, variables) {
  do.call(paste, c(list(rep("", nrow(frame))), unname(as.list(frame[variables]))))
}

# Like cell_of(), but quick: the cells are numbered in the order of their first records.
cell_numbers <- function(frame, variables = names(frame)) {
  codes_of <- function(x) {
    if (is.matrix(x)) {
      return(lapply(seq_len(ncol(x)), function(j) match(x[, j], x[, j])))
    }
    list(if (is.double(x) || is.character(x)) match(x, unique(x)) else as.integer(x))
  }
  codes <- unlist(lapply(frame[variables], codes_of), FALSE, FALSE)
  if (length(codes) == 0 || nrow(frame) == 0) {
    return(rep(1L, nrow(frame)))
  }
  turn <- do.call(grouping, codes)
  if (attr(turn, "maxgrpn") == 1) {
    return(seq_along(turn))
  }
  sizes <- diff(c(0L, attr(turn, "ends")))
  firsts <- turn[attr(turn, "ends") - sizes + 1L]
  replace(integer(nrow(frame)), turn, rep.int(order(order(firsts)), sizes))
}

# The first record of each of those cells.
first_records <- function(cell) findInterval(seq_len(max(0L, cell)) - 1L, cummax(cell)) + 1L

# The function that sums the records' values within each of those cells.
pooling <- function(cell, sparse = TRUE) {
  if (max(cell) == length(cell)) {
    return(identity)
  }
  if (!sparse) {
    return(function(values) c(rowsum(values, cell)))
  }
  members <- by_columns(cell - 1L, 0:length(cell), rep(1, length(cell)), max(cell))
  function(values) as.vector(members %*% values)
}
