# Builds the R package and runs R CMD check on it, which fails on any error or warning.
# FISHPOWER names the command that its tests, examples and vignettes run.
stopifnot("Set FISHPOWER to the fishpower command." = nzchar(Sys.which(Sys.getenv("FISHPOWER"))))
package <- normalizePath("r_package")
setwd(tempdir())
# An empty local repository stands in for CRAN, so that the check needs no network.
dir.create("src/contrib", recursive = TRUE)
invisible(file.create("src/contrib/PACKAGES"))
repository <- paste0("file:///", sub("^/", "", normalizePath(".", "/")))
writeLines(sprintf('options(repos = c(CRAN = "%s"))', repository), "profile.R")
Sys.setenv(R_PROFILE_USER = normalizePath("profile.R"), R_ENABLE_JIT = "0")

r_cmd <- function(...) system2(file.path(R.home("bin"), "R"), c("CMD", ...)) == 0
stopifnot(r_cmd("build", shQuote(package)))
# Building has just run the vignettes.
tarball <- Sys.glob("fishpower_*.tar.gz")
passed <- r_cmd("check", "--no-manual", "--no-vignettes", "--no-build-vignettes", tarball)
log <- readLines("fishpower.Rcheck/00check.log")
for (failed in Sys.glob("fishpower.Rcheck/tests/*.fail")) writeLines(readLines(failed))
quit(status = !passed || any(grepl("^Status:.*(ERROR|WARNING)", log)))
