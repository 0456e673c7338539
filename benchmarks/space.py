"""Random fields: their speed and memory, and with --validity their bias on a contracting stock.

The fit to Pacific cod needs the public data, in the folder that FISHPOWER_TEST_DATA names.
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import measured, report, require_one_thread

import fishpower_bridge as fp
from fishpower_bridge.models.series import LogSeries
from fishpower_bridge.models.spec import Spec
from fishpower_bridge.models.terms.fields.mesh import Mesh
from fishpower_bridge.models.terms.fields.term import AREA
from fishpower_bridge.steps.fitting.observations import as_formula
from fishpower_bridge.steps.index.cpue import fit_cpue
from fishpower_bridge.steps.index.places import IndexOptions
from fishpower_bridge.steps.index.standardise import Standardisation, summarise
from fishpower_bridge.steps.power.index_vessels import reference_spec
from fishpower_bridge.steps.space.domain import Layout, lay_out
from fishpower_bridge.steps.space.plane import Plane
from tests.simulators.contraction import Contraction, simulate_contraction

PLANE = Plane(("x", "y"))


def placed(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(**PLANE.working_columns(frame[["x", "y"]].to_numpy(dtype=float)))


def fitted(records: pd.DataFrame, spec: Spec, layout: Layout | None = None) -> Standardisation:
    if layout:
        spec = replace(spec, fields=lay_out(records, PLANE, layout, []).fields)
    return summarise(fit_cpue(records, spec, None), IndexOptions())


def cod() -> float:
    """Processor seconds from tables in memory to the corrected index with its errors."""
    folder = Path(os.environ["FISHPOWER_TEST_DATA"], "fields")
    tows, grid, vertices, triangles = (
        pd.read_csv(folder / f"{name}.csv").rename(columns=str.lower)
        for name in ("pcod", "qcs_grid", "pcod_mesh_vertices", "pcod_mesh_triangles")
    )
    start = time.process_time()
    cells = placed(grid).filter(like="(").assign(**{AREA: 4.0})
    layout = Layout(mesh=Mesh(vertices.to_numpy(), triangles.to_numpy() - 1), grid=cells)
    records = placed(tows).assign(catch=tows["density"], effort=1.0)
    result = fitted(records, Spec("tweedie", as_formula("year"), reml=False), layout)
    assert result.index is not None and abs(result.index["total"][0] / 936_176 - 1) < 1e-5
    return time.process_time() - start


def large() -> None:
    scenario = Contraction(years=20, records=200_000, vessels=100)
    records, start = placed(simulate_contraction(scenario, 1).records), time.process_time()
    result = fitted(records, Spec("gamma", as_formula("year + vessel")), Layout(cutoff=8.5))
    vertices = result.model.fields.mesh.size if result.model.fields else 0
    assert vertices >= 400
    seconds = time.process_time() - start
    # The parent reads the peak memory from the standard output.
    print(f"200,000 records, 20 years, {vertices} vertices: {seconds:.1f} s", file=sys.stderr)


def speed() -> bool:
    met = [report("GB", measured([__file__, "--large"])[1], 2, at_most=True)]
    if not os.environ.get("FISHPOWER_TEST_DATA"):
        print("Pacific cod was NOT RUN, since FISHPOWER_TEST_DATA is not set.")
        return all(met)
    print(f"Pacific cod {min(cod(), cod()):.2f} s")
    return all([*met, report("GB", measured([__file__, "--cod"])[1], 0.5, at_most=True)])


def error_in_last_over_first(series: LogSeries, truth: pd.Series) -> tuple[float, bool]:
    """On the log scale, and whether the 95% limits hold the truth."""
    relative = series.relative_to(series.labels[0])
    error = relative.log[-1] - np.log(truth.iloc[-1] / truth.iloc[0])
    return error, abs(error) < relative.critical * relative.se[-1]


def summary(name: str, errors: list[tuple[float, bool]]) -> tuple[float, float]:
    logs, covered = np.array(errors).T
    bias, se = np.expm1(logs.mean()), logs.std() / len(logs) ** 0.5
    print(f"  {name}: bias {bias:+.1%} (se {se:.1%}), coverage {covered.mean():.0%}", flush=True)
    return bias, covered.mean()


def contraction(preference: float, fleets: int) -> tuple[float, float]:
    """The bias and coverage with the default fields."""
    print(f"{fleets} fleets that fish in proportion to density to the power {preference:g}")
    models = {
        "year + vessel": ("year + vessel", None),
        "year + vessel + area": ("year + vessel + area", None),
        "rw fields": ("year + vessel", Layout(spatiotemporal="rw")),
        "iid fields": ("year + vessel", Layout()),
    }
    if preference <= 1:
        del models["rw fields"]
    errors: dict[str, list[tuple[float, bool]]] = {name: [] for name in models}
    for seed in range(fleets):
        sea = simulate_contraction(Contraction(preference=preference), seed)
        for name, (formula, layout) in models.items():
            result = fitted(placed(sea.records), Spec("gamma", as_formula(formula)), layout)
            errors[name].append(error_in_last_over_first(result.require_series(), sea.stock))
    return [summary(name, own) for name, own in errors.items()][-1]


def power(fleets: int) -> None:
    print(f"{fleets} fleets with 3% creep, whose index vessels keep to the north")
    scenario, errors = Contraction(creep=0.03, index_vessels=3), []
    for seed in range(fleets):
        records = placed(simulate_contraction(scenario, seed).records)
        creeps = records["vessel"].str.startswith("F")
        fleet = fitted(records[creeps], Spec("gamma", as_formula("year + vessel")), Layout())
        found = fp.fishing_power(fleet, fitted(records[~creeps], reference_spec(fleet, None)))
        errors.append(error_in_last_over_first(found.series, pd.Series(1.03 ** np.arange(8))))
    summary("power", errors)


def validity() -> bool:
    bias, coverage = contraction(1, 50)
    met = [
        report("% bias", 100 * abs(bias), 10, at_most=True),
        report("% covered", 100 * coverage, 85),
    ]
    for preference in (0, 3):
        contraction(preference, 25)
    power(50)
    return all(met)


if __name__ == "__main__":
    require_one_thread()
    if "--cod" in sys.argv:
        cod()
    elif "--large" in sys.argv:
        large()
    else:
        sys.exit(not (validity() if "--validity" in sys.argv else speed()))
