# The wait for a small standardise() call in R, with its diagnostics and without the R check.
# FISHPOWER names the command. Python's bare start is timed in turn, to show the machine's speed.
target <- 2
dir.create(packages <- tempfile())
install.packages("r_package", packages, repos = NULL, type = "source", quiet = TRUE)
library(fishpower, lib.loc = packages)

seconds <- function(code) {
  time <- system.time(code)
  c(wall = time[["elapsed"]], processor = sum(time[-3]))
}
python <- file.path(dirname(Sys.getenv("FISHPOWER")), "python")
times <- replicate(5, cbind(
  call = seconds(standardise(kg / hours ~ factor(year) + vessel + area, trawl,
    family = Gamma(link = "log"), r_check = "off", quiet = TRUE
  )),
  imports = seconds(system2(python, c("-c", shQuote("import pandas, scipy.sparse"))))
))
best <- apply(times, 1:2, min)
cat("standardise() on", nrow(trawl), "records, and Python importing pandas and SciPy, in seconds\n")
print(round(best, 2))
wait <- best["wall", "call"]
verdict <- if (wait <= target) "met" else "MISSED"
cat(sprintf("  the wait: %.2f (at most %g: %s)\n", wait, target, verdict))
quit(status = wait > target)
