# Which pieces the index vessels' model must have, given the fleet's model and [power] formula.

answer <- function(spec, read) {
  pieces <- read("pieces")
  kind <- c("setting", "term", "random")[pieces$kind + 1]
  in_fleet <- pieces$in_fleet == 1
  is_vessel <- pieces$is_vessel == 1
  # A random vessel effect becomes fixed, unless a serial correlation runs within it.
  made_fixed <- kind == "random" & is_vessel & !spec$correlated
  terms <- if (spec$has_formula) pieces$is_given == 1 else in_fleet
  terms <- terms | (is_vessel & pieces$part %in% pieces$part[made_fixed])
  needed <- ifelse(kind == "term", terms, in_fleet & !made_fixed)
  values("", "lost", needed & pieces$kept == 0, paste0("t", seq_along(needed)))
}
