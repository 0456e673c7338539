# The covariance between a delta model's components that their shared random effects cause.
# docs/random-effects.md has the equations.

# For each term with one independent effect for each level, in standard deviations: the predicted
# effects, and how far each true effect moves each contrast.
standardised_effects <- function(problem, fit, directions) {
  is_simple <- function(term) length(term$unscale) == 1 && !isTRUE(term$serial)
  names <- names(Filter(is_simple, problem$terms))
  lapply(setNames(nm = names), function(name) {
    rows <- problem$owner == match(name, names(problem$terms))
    sd <- abs(fit$roots[[name]][1])
    scale <- if (sd > 0) 1 / sd else 0
    list(modes = fit$estimates[rows] * scale, moves = directions[rows, , drop = FALSE] * scale)
  })
}

# `effects` has those of each component.
shared_covariance <- function(effects) {
  shared <- intersect(names(effects$presence), names(effects$positive))
  total <- function(f) Reduce(`+`, Map(f, effects$presence[shared], effects$positive[shared]), 0)
  expected <- total(function(a, b) sum(a$modes^2) * mean(b$modes^2))
  if (expected == 0) {
    return(0)
  }
  correlation <- min(max(total(function(a, b) sum(a$modes * b$modes)) / expected, 0), 1)
  cross <- correlation * total(function(a, b) crossprod(a$moves, b$moves))
  cross + t(cross)
}
