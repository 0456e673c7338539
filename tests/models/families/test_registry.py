"""Every family in the registry, against finite differences and against its own density."""

import numpy as np
import pytest
from scipy.integrate import quad

from fishpower_bridge.models.families import FAMILIES, Response, Support
from fishpower_bridge.models.solvers.laplace.likelihood import Likelihood

COMPONENTS = {
    f.name: f for whole in FAMILIES.values() for f in whole.components.values() if not f.factor
}
COMPONENTS |= {
    f"{name} {link.name}": family.with_link(link.name)
    for name, family in COMPONENTS.items()
    for link in family.links[1:]
}
RESPONSES = {
    Support.REAL: [0.0, 1.0, 2.5, 7.0],
    Support.POSITIVE: [0.2, 1.0, 2.5, 7.0],
    Support.NON_NEGATIVE: [0.0, 0.4, 2.5, 7.0],
    Support.COUNTS: [0.0, 1.0, 3.0, 12.0],
    Support.BINARY: [0.0, 1.0, 1.0, 0.0],
}
ETA, WEIGHTS = np.array([0.3, 0.9, 1.4, 0.6]), np.array([1.0, 0.5, 2.0, 3.0])
each_family = pytest.mark.parametrize("family", COMPONENTS.values(), ids=COMPONENTS)


def responses(family):
    return np.array(RESPONSES[family.support]) + family.name.startswith("truncated")


def slope(function, step=1e-5):
    return (np.asarray(function(step)) - np.asarray(function(-step))) / (2 * step)


def agree(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


@each_family
def test_derivatives_match_finite_differences(family):
    response = Response(responses(family), WEIGHTS)
    likelihood = Likelihood(family, response, estimate_shape=hasattr(family, "shape"))
    x = np.array([0.3, -0.4])[: len(likelihood.parameters(np.ones(4)))]
    local = likelihood.local(ETA, x)

    agree(local.score, slope(lambda h: likelihood.local(ETA + h, x).value))
    agree(local.curvature, -slope(lambda h: likelihood.local(ETA + h, x).score))
    skew = likelihood.skew(ETA, x, local, np.ones(4))
    agree(skew, slope(lambda h: likelihood.local(ETA + h, x).curvature))
    declines, gradient = likelihood.declines(ETA, x, local), likelihood.constant(x)[1]
    for u, decline, constant in zip(np.eye(len(x)), declines, gradient, strict=True):
        for i, found in enumerate(decline):
            agree(-found, slope(lambda h, u=u, i=i: likelihood.local(ETA, x + h * u)[i]))
        agree(constant, slope(lambda h, u=u: likelihood.constant(x + h * u)[0]))
    link = family.rate_link
    agree(link.slope(ETA), slope(lambda h: link.inverse(ETA + h)))


@each_family
def test_the_deviance_and_the_variance_give_the_score(family):
    y = responses(family)
    score = family.score(y, family.mean(ETA))
    agree(score, slope(lambda h: family.deviance(y, family.mean(ETA + h))) / -2)
    if family.is_glm:
        agree(score, family.local(Response.of(y), np.ones(4), ETA).score)


@pytest.mark.parametrize("name", [n for n, f in COMPONENTS.items() if f.has_likelihood])
def test_the_density_has_the_stated_mean_variance_and_cdf(name):
    family = COMPONENTS[name]
    eta, dispersion = np.array([0.7]), 1.0 if family.fixed_dispersion else 0.6

    def density(y):
        return np.exp(family.log_density(Response.of(np.array([float(y)])), eta, dispersion))[0]

    def expectation(function, up_to=80):
        if family.support in (Support.COUNTS, Support.BINARY):
            top = min(up_to, 1) if family.support is Support.BINARY else up_to
            return sum(
                function(y) * density(y) for y in range(name.startswith("truncated"), top + 1)
            )
        atom = function(0) * density(0) if family.support is Support.NON_NEGATIVE else 0
        lowest = -10 if family.variance_power == 0 else 0
        return atom + quad(lambda y: function(y) * density(y), lowest, up_to, points=[0.5])[0]

    mu = family.mean(eta)
    agree(expectation(lambda y: 1), 1)
    agree(expectation(lambda y: y), mu)
    agree(expectation(lambda y: (y - mu[0]) ** 2), dispersion * family.variance(mu))
    agree(family.cdf(np.ones(1), mu, np.array([dispersion]))[1], expectation(lambda y: 1, 1))
