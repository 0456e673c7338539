# Reproduces the standardised index in R alone. In this folder, run: Rscript reproduce.R
#
# records.csv holds the fitted records, with factors as codes; levels.csv gives their names.
# spec.R holds the formula and family. glm.R and lme.R fit them, and index.R predicts.

source("model.R")

model <- source("spec.R")$value
records <- read.csv("records.csv")

parts <- fit_parts(model, records)
index <- standardised_index(parts, records, model$areas, records$cluster)

print(index, row.names = FALSE)
write.csv(index, "index_from_r.csv", row.names = FALSE)
