# What rpy2 and Rscript both run: one of the scripts beside this one, on a folder of files.
source(Sys.getenv("FISHPOWER_SCRIPT"), chdir = TRUE)
main(Sys.getenv("FISHPOWER_FOLDER"))
