"""The short cuts of R's sparse algebra, against base R's dense algebra."""

from fishpower_bridge.resources import resource
from tests.helpers import rscript

FACTORS = """
source("model.R")
set.seed(1)
n <- 300
indicators <- function(level) outer(level, seq_len(max(level)), "==") + 0
trip <- rep(1:100, 3)
fixed <- cbind(1, rnorm(n), indicators(trip %% 4 + 1)[, -1])
areas <- indicators((trip + rbinom(n, 1, 0.1)) %% 6 + 1)
designs <- list(
  absorbed = cbind(fixed, areas, indicators(trip) * rnorm(n)),
  whole = cbind(fixed, areas, indicators(trip) * c(0, rep(1, n - 1)))
)
owner <- rep(0:2, c(5, 6, 100))
terms <- list(list(lines = logical(2)), list(lines = FALSE))
independent <- diag(c(rep(1, 5), runif(106)))
correlated <- replace(independent, cbind(9:11, 6:8), 0.3)
random_only <- correlated * (owner > 0)
for (name in names(designs)) {
  x <- designs[[name]]
  columns <- as_sparse(t(x))
  stopifnot(has_uniform_levels(columns, owner == 2) == (name == "absorbed"))
  factorise <- factoriser(columns, owner, terms)
  # In turn, since each may use the analysis of an earlier one.
  for (root in list(random_only, independent, independent, correlated, 0 * independent)) {
    for (weights in list(runif(n), replace(runif(n), 1:20, -0.02))) {
      ridge <- as.numeric(owner > 0 | diag(root) == 0)
      hessian <- crossprod(x %*% root, weights * x %*% root) + diag(ridge)
      factor <- factorise(as_sparse(root), weights, ridge)
      right <- matrix(rnorm(222), 111)
      cat(
        factor$half - determinant(hessian)$modulus / 2,
        factor$solve(right) - solve(hessian, right),
        factor$squares(columns) - diag(x %*% solve(hessian, t(x))),
        factor$squares(as_sparse(diag(111)[, 2:3])) - diag(solve(hessian))[2:3], ""
      )
    }
  }
}
"""


def test_a_factor_is_right_with_and_without_trips_eliminated():
    errors = [abs(float(x)) for x in rscript(FACTORS, cwd=resource("r_reference")).split()]
    assert len(errors) == 20 * (1 + 222 + 300 + 2) and sum(errors) < 1e-8
