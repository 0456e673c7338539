# The logbook's numbers, from the file's own lines.
#
# R judges a cell only if it can be read in one way. Python's value stands for any other, such as a
# code for missing or 1,234.

answer <- function(spec, read) {
  tables <- lapply(spec$files, reread, read)
  passed <- unique(unlist(lapply(tables, attr, "passed_over")))
  names <- paste0("{", passed, "}", collapse = ", ")
  remark <- sprintf("R skipped many cells of %s, which are not plain numbers.", names)
  structure(do.call(rbind, tables), remark = if (length(passed) > 0) remark)
}

reread <- function(file, read) {
  lines <- read(file$name, readLines, ".txt")
  python <- read(file$name)
  cells <- split_lines(lines[python$line], file)
  has_commas <- file$separator != "comma" || any(grepl('"[-+0-9. ]+,[0-9]', lines, perl = TRUE))
  passed_over <- c()
  tables <- list(values(file$name, "rows_missed", rows_missed(lines, file, read)))
  for (alias in names(file$at)) {
    text <- cells[[file$at[[alias]]]]
    kinds <- unique(text)
    own <- if (alias %in% file$year) as_year(kinds) else as_number(kinds, file$decimal, has_commas)
    own <- own[match(text, kinds)]
    own[own %in% file$missing] <- NA
    theirs <- python[[alias]]
    misread <- !is.na(own) & (is.na(theirs) | abs(own - theirs) > 1e-12 * abs(own))
    total <- sum(abs(ifelse(is.na(own), theirs, own)), na.rm = TRUE)
    passed <- is.na(own) & !is.na(theirs) & !text %in% ""
    if (sum(passed) > 0.1 * length(passed)) passed_over <- c(passed_over, alias)
    found <- c(sum_as_read = total, cells_misread = sum(misread))
    tables[[alias]] <- values(file$name, names(found), found, alias)
  }
  structure(do.call(rbind, tables), passed_over = passed_over)
}

# The wanted fields, as text. They are NA in a line that is not simply one record.
split_lines <- function(lines, file) {
  separator <- c(tab = "\t", semicolon = ";", bar = "|", comma = ",")[[file$separator]]
  field <- sprintf('(?:"[^"]*+"|[^"%s]*+)', separator)
  whole <- sprintf("^%s(?:[%s]%s)*+$", field, separator, field)
  plain <- !grepl('"', lines, fixed = TRUE)
  plain[!plain] <- grepl(whole, lines[!plain], perl = TRUE)
  text <- textConnection(lines[plain])
  on.exit(close(text))
  plain[plain] <- count.fields(text, separator, '"', blank.lines.skip = FALSE) == file$width
  wanted <- vector("list", file$width)
  wanted[unlist(file$at)] <- list("")
  fields <- scan(
    text = lines[plain], what = wanted, sep = separator, quote = '"', strip.white = TRUE,
    fill = TRUE, blank.lines.skip = FALSE, quiet = TRUE
  )
  lapply(fields, `[`, match(seq_along(lines), which(plain)))
}

as_year <- function(text) {
  dated <- grepl("^(19|20)[0-9]{2}(-[01][0-9]-[0-3][0-9])?$", text)
  as.numeric(ifelse(dated, substr(text, 1, 4), NA))
}

# 1.234 may be a thousand and more, unless something shows what the decimal mark is.
as_number <- function(text, decimal, has_commas) {
  doubtful <- grepl("^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$", text)
  marks <- c(point = ".", comma = ",")
  if (is.null(decimal)) {
    is_shown <- function(mark) any(grepl(mark, text[!doubtful], fixed = TRUE))
    shown <- names(Filter(is_shown, marks))
    decimal <- if (length(shown) == 1) shown else if (!has_commas) "point"
  }
  mark <- if (is.null(decimal)) "" else sprintf("([%s][0-9]+)?", marks[[decimal]])
  plain <- grepl(sprintf("^[-+]?[0-9]+%s([eE][-+]?[0-9]{1,2})?$", mark), text)
  as.numeric(ifelse(plain, chartr(",", ".", text), NA))
}

# Lines with a number in them of which Python made no row. A quoted line break rules this out.
rows_missed <- function(lines, file, read) {
  taken <- c(seq_len(file$header_line), read(paste0(file$name, "-read"))$line)
  quotes <- nchar(gsub('[^"]+', "", grep('"', lines, fixed = TRUE, value = TRUE), perl = TRUE))
  if (any(quotes %% 2 == 1)) 0 else sum(grepl("[0-9]", lines[-taken]))
}
