# A result folder as an object. It holds all that its methods need, so it outlives the folder.

fishpower_read <- function(folder) {
  if (!all(file.exists(file.path(folder, c("tables.csv", "run.json"))))) {
    fail(folder, " is not a result folder of fishpower, or not a whole one.")
  }
  run <- read_json(file.path(folder, "run.json"))
  catalogue <- read_text_table(file.path(folder, "tables.csv"))
  results <- Map(
    function(name, text) read_table(file.path(folder, paste0(name, ".csv")), text),
    catalogue$table, lapply(strsplit(catalogue$text_columns, " "), as.integer)
  )
  tuning <- file.path(folder, "tuning.txt")
  if (file.exists(tuning)) results$tuning <- tuning
  for (fleet in run[["fleets"]]) {
    results[["fleets"]][[fleet$name]] <- fishpower_read(file.path(folder, fleet$folder))
  }
  if (has_fleets(results)) results[["fleets"]] <- numbered(results[["fleets"]])
  report <- file.path(folder, "report.html")
  x <- structure(
    results,
    class = c("fishpower", "list"),
    run = run[setdiff(names(run), "outputs")],
    r_check = read_json(file.path(folder, "r_check.json"))[c("status", "brief", "message")],
    tuning = if (file.exists(tuning)) read_utf8(tuning),
    scenario_tuning = read_scenario_tuning(folder),
    report = if (file.exists(report)) normalizePath(report, "/")
  )
  if (has_fleets(x) && !is.null(x[["scenarios"]])) x[["fleets"]] <- with_own_scenarios(x)
  x
}

# Some older folders record the number that a fleet asked for. As in their exports, a fleet whose
# number an earlier one has gets the next that none asks for.
numbered <- function(fleets) {
  asked <- vapply(fleets, function(fleet) attr(fleet, "run")$settings$export$fleet_number, 0)
  taken <- asked
  for (i in which(duplicated(asked))) {
    taken[i] <- setdiff(asked[i] + seq_along(asked), taken)[1]
    attr(fleets[[i]], "run")$settings$export$fleet_number <- taken[[i]]
  }
  fleets
}

# The scenarios are written for the whole stock. Each fleet with an index gets its part of them.
with_own_scenarios <- function(x) {
  files <- attr(x, "scenario_tuning")
  blocks <- lapply(files, tuning_blocks)
  names <- unique(x[["scenarios"]]$fleet)
  replace(x[["fleets"]], names, Map(function(fleet, name, position) {
    fleet[["scenarios"]] <- x[["scenarios"]][x[["scenarios"]]$fleet == name, ]
    own_lines <- function(lines, blocks) c(lines[1], "101", blocks[[position]])
    structure(fleet, scenario_tuning = Map(own_lines, files, blocks))
  }, x[["fleets"]][names], names, seq_along(names)))
}

read_text_table <- function(path) {
  # The files are UTF-8, whatever the session takes files to be.
  saved <- options(encoding = "native.enc")
  on.exit(options(saved))
  utils::read.csv(
    path,
    check.names = FALSE, encoding = "UTF-8", colClasses = "character", na.strings = character()
  )
}

# `text` has the positions of the columns that stay text, so that vessel 007 keeps its zeros.
read_table <- function(path, text = integer()) {
  table <- read_text_table(path)
  is_text <- seq_along(table) %in% text
  # An apostrophe guards text that a spreadsheet would take for a formula.
  table[is_text] <- lapply(table[is_text], sub, pattern = "^'([-=+@\t\r])", replacement = "\\1")
  table[!is_text] <- lapply(table[!is_text], utils::type.convert, as.is = TRUE)
  table
}

# The lines of each scenario's tuning file, by the name of its folder.
read_scenario_tuning <- function(folder) {
  names <- list.files(file.path(folder, "scenarios"))
  files <- stats::setNames(file.path(folder, "scenarios", names, "tuning.txt"), names)
  lapply(files[file.exists(files)], read_utf8)
}

has_fleets <- function(x) is.list(x[["fleets"]])

failed_fleets <- function(x) {
  fleets <- x[["fleet_summary"]]
  fleets$fleet[fleets$status == "failed"]
}

# Each fleet's own results, by name.
fleets_of <- function(x) {
  if (has_fleets(x)) x[["fleets"]] else stats::setNames(list(x), attr(x, "run")$name)
}

# `tuning` is a path. Its file may have gone with an earlier session, or been replaced by a later
# run, and then the object's own copy is written out.
`[[.fishpower` <- function(x, i, ...) {
  value <- NextMethod()
  lines <- attr(x, "tuning")
  if (!identical(i, "tuning") || is.null(value) || is.null(lines)) {
    return(value)
  }
  is_intact <- file.exists(value) && identical(read_utf8(value), lines)
  if (is_intact) value else temporary_tuning(lines)
}

`$.fishpower` <- function(x, name) x[[name, exact = FALSE]]

temporary_tuning <- function(lines) write_utf8(lines, tempfile("tuning-", fileext = ".txt"))
