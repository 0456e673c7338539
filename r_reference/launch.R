# What rpy2 and Rscript both run: one of the scripts in this folder, on a folder of files.

# The order of levels and the form of numbers must not follow the user's language. File names must.
for (category in c("LC_COLLATE", "LC_NUMERIC", "LC_TIME")) {
  suppressWarnings(Sys.setlocale(category, "C"))
}
# The work is in vector operations, so compiling the functions would take longer than it saves.
invisible(compiler::enableJIT(0))
for (name in c("methods", "grDevices", "graphics", "stats")) library(name, character.only = TRUE)
setwd(dirname(Sys.getenv("FISHPOWER_SCRIPT")))
source(basename(Sys.getenv("FISHPOWER_SCRIPT")))
main(Sys.getenv("FISHPOWER_FOLDER"))
