# The tuning fleet, as R computes it and as it is written in the text of tuning.txt. A fleet is a
# list of years, timing, ages and index. Age -1 is biomass.

tuning_values <- function(fleet, spec, read) {
  # Text that is not a tuning file gives no values, which is a disagreement.
  written <- read_tuning(read("tuning", readLines, ".txt"), spec$missing)
  rbind(describe_tuning("", fleet), if (!is.null(written)) describe_tuning("as written", written))
}

read_tuning <- function(lines, missing) {
  numbers <- function(line) type.convert(scan(text = line, what = "", quiet = TRUE), as.is = TRUE)
  years <- numbers(lines[4])
  ages <- numbers(lines[6])
  rows <- lapply(lines[-(1:6)], numbers)
  is_tuning_file <- is.numeric(c(years, ages, numbers(lines[5]), unlist(rows))) && isTRUE(all(
    length(years) == 2, length(ages) == 2, numbers(lines[2]) == 101, numbers(lines[5])[1:2] == 1,
    length(rows) == diff(years) + 1, lengths(rows) == ages[2] - ages[1] + 2
  ))
  if (!is_tuning_file) {
    return(NULL)
  }
  rows <- do.call(rbind, rows)
  index <- rows[, -1, drop = FALSE] / rows[, 1]
  if (startsWith(missing, "-")) index[rows[, -1] %in% as.numeric(missing)] <- NA
  list(
    years = seq(years[1], years[2]), timing = numbers(lines[5])[3:4], ages = seq(ages[1], ages[2]),
    index = index
  )
}

describe_tuning <- function(part, fleet) {
  cells <- outer(fleet$years, ifelse(fleet$ages < 0, "", paste(" age", fleet$ages)), paste0)
  rbind(
    values(part, "tuning", c(fleet$index), c(cells)),
    values(part, "timing", fleet$timing, c("start", "end"))
  )
}
