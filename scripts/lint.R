# The files call each other's functions, and lintr knows only those that are already defined.
local({
  old <- setwd("r_reference")
  on.exit(setwd(old))
  for (file in c("check.R", list.files("cases", "[.]R$", full.names = TRUE))) source(file)
})
lints_in <- function(...) do.call(c, lapply(c(...), lintr::lint_dir))
lints <- lints_in("r_reference", "scripts", "benchmarks")

rm(list = setdiff(ls(), c("lints", "lints_in")))
library(testthat)
for (file in Sys.glob(c("r_package/R/*", "r_package/data/*", "r_package/tests/*/helper.R"))) {
  source(file)
}
lints <- c(lints, lints_in("r_package/R", "r_package/tests"))
invisible(lapply(lints, print))
quit(status = length(lints) > 0)
