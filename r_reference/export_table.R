# Writes a table from an .rds or .RData file as UTF-8 CSV, for the files that pyreadr cannot read.

main <- function(folder) {
  request <- readLines(file.path(folder, "request.txt"), encoding = "UTF-8")
  tables <- find_tables(read_objects(request[1]))
  chosen <- names(tables)
  if (nzchar(request[2])) {
    chosen <- chosen[chosen == request[2] | sub(".*[$]", "", chosen) == request[2]]
  }
  write_utf8(names(tables), file.path(folder, "tables.txt"))
  if (length(chosen) == 1) write_table(tables[[chosen]], file.path(folder, "table.csv"))
}

read_objects <- function(path) {
  if (!grepl("[.]rds$", path, ignore.case = TRUE)) {
    objects <- new.env()
    return(mget(load(path, objects), objects))
  }
  object <- readRDS(path)
  if (is.null(as_table(object))) object else list(table = object)
}

# Looks through lists and the slots of S4 objects; a table in one is named outer$inner.
find_tables <- function(object, name = NULL) {
  table <- as_table(object)
  if (!is.null(table)) {
    return(stats::setNames(list(table), name))
  }
  members <- if (isS4(object)) attributes(object) else if (is.list(object)) object
  keys <- if (is.null(names(members))) seq_along(members) else names(members)
  inner <- function(i) find_tables(members[[i]], paste(c(name, keys[i]), collapse = "$"))
  do.call(c, lapply(seq_along(members), inner))
}

as_table <- function(object) {
  # attr() does not dispatch, so this works without the package that defines an S4 class.
  if ("data.frame" %in% c(attr(object, "class"), attr(object, ".S3Class"))) {
    return(stats::setNames(asS4(unclass(object), FALSE, FALSE), attr(object, "names")))
  }
  labels <- attr(object, "dimnames")
  if (length(labels) < 2 || any(lengths(labels)[1:2] == 0) || any(lengths(labels)[-(1:2)] > 1)) {
    return(NULL)
  }
  # A matrix, or an FLQuant of one unit, season and area.
  attributes(object) <- NULL
  values <- matrix(object, length(labels[[1]]), dimnames = labels[1:2])
  if (identical(names(labels)[2], "year")) values <- t(values)
  c(stats::setNames(list(rownames(values)), ""), as.data.frame(values))
}

write_table <- function(table, path) {
  table <- Filter(function(column) is.atomic(column) && is.null(dim(column)), table)
  header <- paste(quoted(names(table)), collapse = ",")
  write_utf8(c(header, do.call(paste, c(lapply(unname(table), as_text), sep = ","))), path)
}

as_text <- function(column) {
  text <- if (inherits(column, "POSIXct")) {
    format(column, "%Y-%m-%d %H:%M:%S")
  } else if (is.double(column) && !inherits(column, "Date")) {
    short <- sprintf("%.15g", column)
    ifelse(suppressWarnings(as.numeric(short)) == column, short, sprintf("%.17g", column))
  } else {
    quoted(as.character(column))
  }
  ifelse(is.na(column), "", text)
}

quoted <- function(text) {
  legacy <- !validUTF8(text)
  text[legacy] <- iconv(text[legacy], "CP1252", "UTF-8", sub = "?")
  paste0('"', gsub('"', '""', text, fixed = TRUE, useBytes = TRUE), '"')
}

write_utf8 <- function(lines, path) writeLines(as.character(lines), path, useBytes = TRUE)
