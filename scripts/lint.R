# The files call each other's functions, and lintr knows only those that are already defined.
source("r_reference/check.R", chdir = TRUE)
lints <- c(lintr::lint_dir("r_reference"), lintr::lint_dir("scripts"))
invisible(lapply(lints, print))
quit(status = length(lints) > 0)
