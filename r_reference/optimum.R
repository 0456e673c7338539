# The test that Python's estimates are an optimum of R's own criterion.

# What one Newton step would add to the criterion, given its `changes` at a step of `h` to either
# side. It is zero at an optimum. Where the criterion is flat or convex, the step has length 1.
newton_gain <- function(changes, h) {
  slope <- abs(diff(changes)) / (2 * h)
  curvature <- max(-sum(changes) / h^2, slope, 1e-12)
  slope^2 / curvature / 2
}

stopped_with <- function(error) sprintf("stopped with an error in R (%s)", trimws(error))

# A parameter at a bound can move to one side only, and then has one change.
gain_from <- function(changes, h) {
  max(0, if (length(changes) == 2) newton_gain(changes, h) else changes)
}
