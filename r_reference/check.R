# The R check. Each folder holds a case, and gets answer.csv or error.txt.
#
# script.txt names the script in cases/ whose answer(spec, read) returns rows of values(), perhaps
# with a sentence for the verdict as the attribute "remark", in which {alias} becomes the user's
# name for it. A script that went on after an error gives its message as the attribute "errors".
# Scripts run in this file's folder.

# Python may still be reading or fitting, so R waits for cases until the file all-asked appears.
# Meanwhile a file load-NAME asks for a package that they will need.
main <- function(folder) {
  writeLines(format(getRversion()), file.path(folder, "version.txt"))
  done <- character()
  repeat {
    is_last <- file.exists(file.path(folder, "all-asked"))
    cases <- list.dirs(folder, recursive = FALSE)
    cases <- setdiff(cases[file.exists(file.path(cases, "script.txt"))], done)
    for (case in cases) {
      tryCatch(
        write_answer(run_case(case), case),
        error = function(e) writeLines(conditionMessage(e), file.path(case, "error.txt"))
      )
    }
    if (is_last) break
    done <- c(done, cases)
    for (name in list.files(folder, "^load-")) requireNamespace(substring(name, 6), quietly = TRUE)
    Sys.sleep(0.02)
  }
}

run_case <- function(case) {
  script <- new.env(parent = globalenv())
  source(file.path("cases", readLines(file.path(case, "script.txt"))), local = script)
  read <- function(name, reader = read.csv, extension = ".csv") {
    path <- file.path(case, name)
    if (missing(reader) && dir.exists(path)) read_columns(path) else reader(paste0(path, extension))
  }
  script$answer(source(file.path(case, "spec.R"))$value, read)
}

# A list, with a vector from each binary file of the folder.
read_columns <- function(folder) {
  files <- list.files(folder)
  column <- function(path) {
    is_integer <- endsWith(path, ".int32")
    readBin(path, if (is_integer) "integer" else "double", file.size(path) / (8 - 4 * is_integer))
  }
  setNames(lapply(file.path(folder, files), column), sub("[.][^.]*$", "", files))
}

values <- function(part, quantity, value, key = "") {
  if (length(value) > 0) data.frame(part, quantity, key = unname(key), value = as.numeric(value))
}

write_answer <- function(table, case) {
  writeLines(as.character(attr(table, "remark")), file.path(case, "remark.txt"))
  writeLines(as.character(attr(table, "errors")), file.path(case, "errors.txt"))
  table$value <- sprintf("%.17g", table$value)
  # Renamed when whole, so that half an answer is never read.
  write.csv(table, file.path(case, "answer.part"), row.names = FALSE)
  file.rename(file.path(case, "answer.part"), file.path(case, "answer.csv"))
}
