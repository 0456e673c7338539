import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from scipy.special import k1

from fishpower_bridge import run
from fishpower_bridge.models.terms.fields.meshing import Sites, build_mesh
from fishpower_bridge.models.terms.fields.term import Fields, FieldTerm
from tests.helpers import close

YEARS = pd.DataFrame({"year": [2001, 2002, 2005]})


def mesh_of(points, cutoff):
    return build_mesh(Sites.of(points, 5000, cutoff).points, cutoff, points)


def dense(term, values):
    return sparse.coo_array((values, term.pattern)).toarray()


@pytest.fixture(scope="module")
def points():
    return np.random.default_rng(1).uniform(0, 100, (3000, 2))


def test_a_field_has_the_matern_covariance(points):
    mesh = mesh_of(points, 3.5)
    term = FieldTerm(Fields(mesh, pd.DataFrame(), spatiotemporal="off"), YEARS)
    covariance = np.linalg.inv(dense(term, term.precision(np.log([35, 1 / 2**2])).values))
    middle = np.hypot(*(mesh.vertices - 50).T).argmin()
    distances = np.hypot(*(mesh.vertices - mesh.vertices[middle]).T) * np.sqrt(8) / 35
    near = (distances > 0.5) & (distances < 3)
    close(covariance[middle, near], (2**2 * distances * k1(distances + 1e-9))[near], rel=0.08)


@pytest.mark.parametrize("spatial", [True, False])
@pytest.mark.parametrize("kind", ["iid", "ar1", "rw"])
def test_the_precision_with_its_slopes_determinant_and_gaps(points, kind, spatial):
    mesh = mesh_of(points, 40)
    term = FieldTerm(Fields(mesh, pd.DataFrame(), spatial, kind), YEARS)
    q = term.precision(term.start)
    covariance = np.linalg.inv(dense(term, q.values))
    close(q.log_determinant, -np.linalg.slogdet(covariance)[1])
    close(q.solve(np.eye(term.size)), covariance, absolute=1e-10)
    for i, step in enumerate(1e-5 * np.eye(len(term.start))):
        up, down = term.precision(term.start + step), term.precision(term.start - step)
        close(q.derivatives[i], (up.values - down.values) / 2e-5, absolute=1e-7)
        close(q.log_determinant_gradient[i], (up.log_determinant - down.log_determinant) / 2e-5)
    at_a_vertex = covariance[:: mesh.size, :: mesh.size][-3:, -3:]
    elapsed = np.array([0, 1, 4])
    expected = {
        "iid": np.eye(3),
        "ar1": 0.4 ** np.abs(elapsed - elapsed[:, None]),
        "rw": 1 + np.minimum(elapsed, elapsed[:, None]),
    }
    close(at_a_vertex / at_a_vertex[0, 0], expected[kind], absolute=1e-9)


@pytest.mark.parametrize("shape", ["square", "strip", "two grounds", "line"])
def test_a_mesh_keeps_its_cutoff_and_margin_whatever_the_order(points, shape):
    scale = {"strip": [6, 0.2], "line": [3, 0]}.get(shape, 1)
    points = points * scale + 400 * (shape == "two grounds") * (points[:, :1] > 50)
    mesh = mesh_of(points, 12)
    close(mesh_of(points[::-1], 12).vertices, mesh.vertices, rel=0)
    assert pdist(mesh.vertices).min() >= 12
    assert all(mesh.covers(points + shift).all() for shift in [(20, 0), (0, -20), (-14, 14)])
    assert not mesh.covers(points + 2000).any()
    close(mesh.interpolation(points) @ mesh.vertices, points, absolute=1e-6)
    longest = np.square(mesh.sides).sum(axis=2).max(axis=1)
    assert (2 * np.abs(mesh.signed_areas) / longest).min() > 0.1


def test_pacific_cod_as_sdmtmb_has_it(project, public):
    folder = (public / "fields").as_posix()
    results = project.run(
        file=f"{folder}/pcod.csv",
        sections=f"""
        [columns]
        cpue = "density"
        [model]
        family = "tweedie"
        formula = "year"
        method = "ml"
        diagnostics = false
        [space]
        x = "X"
        y = "Y"
        grid = "{folder}/qcs_grid.csv"
        mesh.vertices = "{folder}/pcod_mesh_vertices.csv"
        mesh.triangles = "{folder}/pcod_mesh_triangles.csv"
        """,
    )
    close(results.fit["loglik"], -6418.4758, rel=0, absolute=1e-4)
    close(results.fit["tweedie_power"], 1.50918, rel=1e-5)
    close(results.field_parameters["estimate"], [15.8855, 2.64148, 1.63092], rel=1e-5)
    plain, published = (
        pd.read_csv(f"{folder}/pcod_index_{n}.csv") for n in ("plugin", "published")
    )
    totals = results.grid_totals.dropna()
    close(totals["uncorrected"], plain["est"], rel=1e-5)
    close(totals[["year", "total", "lower", "upper"]], published, rel=1e-5)
    close(results.index["total"], results.grid_totals["total"])
    assert results.index["total"].isna().sum() == 6
    assert any("too short for a mesh" in text for text in results.warnings)


def test_anisotropy_converges_where_the_records_have_no_field():
    rng, n = np.random.default_rng(29), 300
    year, (x, y) = rng.integers(2001, 2005, n), rng.uniform(0, 200, (2, n))
    catch = rng.gamma(2, 1, n) * (rng.random(n) < 0.7)
    records = pd.DataFrame({"year": year, "x": x, "y": y, "catch": catch, "effort": 1.0})
    space = {"x": "x", "y": "y", "cutoff_km": 50, "anisotropy": True, "share_range": False}
    model = {"formula": "year", "family": "delta-gamma", "diagnostics": False}
    with_fields, without = (
        run({"model": model} | more, data=records, r_check="off").index["index"]
        for more in ({"space": space}, {})
    )
    close(with_fields, without, rel=0.05)
