import numpy as np
from pytest import approx

from fishpower_bridge.steps.effects.method import adjusted_r
from tests.helpers import close, in_r


def test_the_papers_r_squared_gives_its_adjusted_r():
    fitted, error = np.tile([[1, 1, -1, -1], [1, -1, 1, -1]], 5_000) * np.sqrt([[0.425], [0.575]])
    assert adjusted_r(fitted + error, fitted, 20) == approx(0.597, abs=1e-3)


def test_it_matches_nlme(project, fleet):
    model = '[model]\nfamily = "lognormal"\nformula = "year + (1 | vessel)"\ndiagnostics = false'
    table = project.run(fleet, model).correlation_structures
    r = in_r(
        """y <- log(d$cpue); f <- fitted(nlme::lme(log(cpue) ~ year, d, ~ 1 | vessel)); n <- nrow(d)
        lin <- 2 * cov(y, f) / (var(y) + var(f) + n / (n - 1) * (mean(y) - mean(f))^2)
        list(r = 1 - n / (n - 6) * (1 - lin))""",
        fleet,
    )
    close(table["r_adjusted"][table["chosen"]], r["r"], rel=1e-5)
