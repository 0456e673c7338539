# Reproduces the standardised index in R alone. In this folder, run: Rscript reproduce.R
#
# records.csv holds the fitted records, with factors as codes; levels.csv gives their names.
# spec.R holds the formula and family. glm.R and lme.R fit them, and index.R predicts.
# roles.R finds which covariates are density, and population.R the places that the index sums over.
#
# Random effects and smooths are fitted at the variances in spec.R. To have mgcv (REML) or glmmTMB
# (ML) estimate those too, which can take very long, run: Rscript reproduce.R refit

source("model.R")

model <- source("spec.R")$value
records <- read.csv("records.csv")

parts <- fit_parts(model, records, function(name) read.csv(paste0(name, ".csv")))
for (name in names(model$parts)) {
  gain <- parts[[name]]$gain
  cat(sprintf("Moving one variance adds at most %.2g to the log-likelihood (%s).\n", gain, name))
  if (!any(c("refit", "afresh") %in% commandArgs(trailingOnly = TRUE))) next # either spelling
  if (model$parts[[name]]$refit) parts[[name]] <- refit(parts[[name]])
  outcome <- c(parts[[name]]$outcome, "cannot fit this model")[1]
  cat(if (model$parts[[name]]$reml) "mgcv " else "glmmTMB ", outcome, ".\n", sep = "")
}
index <- standardised_index(parts, records, model, records$cluster)

print(index, row.names = FALSE)
write.csv(index, "index_from_r.csv", row.names = FALSE)
