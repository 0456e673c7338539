"""Where the stock is in each year, and the terms that allow for the fleet's movement over it."""

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.spatial import Delaunay

from ..catches import Array
from ..plan import Plan, either_sign, pick, setting
from ..world import HEIGHT, SOUTH, WEST, WIDTH, Simulation, by_level, surface

AREAS_DIFFER = ["area_trends", "area_year_effects"]


@setting(1, released=True)
def abundance(plan: Plan, rng: Generator) -> None:
    world, rate = plan.world, rng.uniform(-0.1, 0.06)
    world.density["trend"] = lambda rows: rate * (rows["t"] - world.years / 2)
    world.density["recruitment"] = by_level(rng, 0.15, "t")


@setting(0.85, released=True)
def movement(plan: Plan, rng: Generator) -> None:
    plan.world.drift_east = either_sign(rng, 0.2, 0.8)
    plan.world.drift_north = either_sign(rng, 0.2, 0.8)


@setting(0.06, released=True)
def space(plan: Plan, rng: Generator) -> None:
    world, kind = plan.world, pick(rng, ["iid", "iid", "ar1", "rw", "off"])
    world.years = 7
    keys = plan.sections["space"] = {"spatiotemporal": kind}
    if kind == "off" or rng.random() < 0.8:
        world.density["field"] = surface(rng, 0.5)
    else:
        keys["spatial"] = False
    if kind != "off":
        memory, sd = {"iid": (0, 0.3), "ar1": (0.7, 0.3), "rw": (1, 0.2)}[kind]
        world.density["yearly_field"] = surface(rng, sd, world.years, memory)
    coarse = {"cutoff_km": 65}  # for speed
    keys |= pick(rng, [coarse, coarse, coarse, coarse | {"bias_correction": False}, {}])
    plan.logbook += ["lon", "lat"]
    plan.truth = Simulation.over_grounds


@setting(0.85, unless=["space"], released=True)
def areas(plan: Plan, rng: Generator) -> None:
    slope, level = either_sign(rng, 0.2, 0.5), by_level(rng, 0.2, "strip")
    middle = (len(plan.world.areas) - 1) / 2
    plan.world.density["area"] = lambda rows: level(rows) + slope * (rows["strip"] / middle - 1)
    plan.add("area", "area")


@setting(0.25, when=lambda plan: plan.has("areas"), released=True)
def area_trends(plan: Plan, rng: Generator) -> None:
    """The stock shifts from one side of the grounds to the other."""
    world, shift = plan.world, either_sign(rng, 0.2, 0.5)
    middle = (len(world.areas) - 1) / 2
    world.density["shift"] = lambda r: shift * world.progress(r) * (r["strip"] / middle - 1)
    world.trips *= 1.4
    plan.add(pick(rng, ["year:area", "year * area"]))
    plan.truth = Simulation.over_grounds


@setting(0.25, when=lambda plan: plan.has("areas"), unless=["area_trends"], released=True)
def area_year_effects(plan: Plan, rng: Generator) -> None:
    plan.world.density["area_year"] = by_level(rng, rng.uniform(0.15, 0.3), "strip", "t")
    plan.add("(1 | year:area)")
    plan.truth = Simulation.over_grounds


@setting(0.12, when=lambda plan: plan.has("areas"), unless=AREAS_DIFFER, released=True)
def random_areas(plan: Plan, rng: Generator) -> None:
    plan.terms[plan.terms.index("area")] = "(1 | area)"


@setting(0.4, when=lambda plan: plan.has(*AREAS_DIFFER), released=True)
def area_weights(plan: Plan, rng: Generator) -> None:
    # In sixtieths, as the grid that the truth is summed over.
    n = len(plan.world.areas)
    sizes = 5 + rng.multinomial(60 - 5 * n, rng.dirichlet(np.full(n, 2)))
    plan.world.area_shares = sizes / 60
    plan.model["area_weights"] = dict(zip(plan.world.areas, 100 * sizes, strict=True))


@setting(0.3, unless=["space", "areas"], released=True)
def rectangles(plan: Plan, rng: Generator) -> None:
    world = plan.world
    world.habitat["square"] = lambda r: (6 * (6 * r["north"] // 1) + 6 * r["east"] // 1).astype(int)
    codes = np.array([f"{39 + row}F{1 + column}" for row in range(6) for column in range(6)])
    world.habitat["rectangle"] = lambda rows: codes[rows["square"]]
    world.density["rectangle"] = by_level(rng, 0.4, "square")
    world.density["rectangle_year"] = by_level(rng, 0.25, "square", "t")
    plan.add(pick(rng, ["rectangle", "(1 | rectangle)"]), "rectangle")
    plan.add("(1 | year:rectangle)")
    plan.truth = Simulation.over_grounds


@setting(0.15, unless=["space"], released=True)
def position(plan: Plan, rng: Generator) -> None:
    east, north = either_sign(rng, 0.5, 1.5), either_sign(rng, 0.5, 1.5)

    def effect(rows: pd.DataFrame) -> Array:
        x, y = rows["east"] - 0.5, rows["north"] - 0.5
        return east * x + north * y - 1.5 * y**2

    plan.world.density["position"] = effect
    forms = ["te(lon, lat)", "s(lon, lat, k = 20)", "s(lon) + s(lat)", "lon + poly(lat, 2)"]
    plan.add(pick(rng, forms), "lon", "lat")


@setting(0.3, released=True)
def depth(plan: Plan, rng: Generator) -> None:
    """The sea bed slopes, and the stock prefers one side of the slope."""
    east, north = either_sign(rng, 0.5, 1.2), either_sign(rng, 0.5, 1.2)
    relief, slope = surface(rng, 0.1), either_sign(rng, 0.5, 1)

    def sea_bed(rows: pd.DataFrame) -> Array:
        tilt = east * (rows["east"] - 0.5) + north * (rows["north"] - 0.5)
        return np.round(100 * np.exp(tilt + relief(rows)), 1)

    plan.world.habitat["depth"] = sea_bed
    plan.world.density["depth"] = lambda rows: slope * np.log(rows["depth"] / 100)
    plan.add(pick(rng, ["log(depth)", "s(log(depth))", "s(depth)", "ns(depth, 3)"]), "depth")
    if rng.random() < 0.6:
        plan.logbook += ["lon", "lat"]
    if "lon" not in plan.logbook:  # without positions, nothing shows that it belongs to a place
        plan.doubts.append("do not show whether .* habitat")


@setting(0.12, when=lambda plan: plan.has("depth"), released=True)
def depth_by_year(plan: Plan, rng: Generator) -> None:
    """The stock lies deeper in some years than in others."""
    slope = by_level(rng, 0.3, "t")
    plan.world.density["depth_year"] = lambda rows: slope(rows) * np.log(rows["depth"] / 100)
    plan.add(pick(rng, ["year:log(depth)", "(0 + log(depth / 100) | year)"]))


@setting(0.2, when=lambda plan: plan.has("position"), unless=AREAS_DIFFER, released=True)
def moving_surface(plan: Plan, rng: Generator) -> None:
    world, shift = plan.world, either_sign(rng, 0.4, 0.8)
    world.density["northward"] = lambda rows: shift * world.progress(rows) * (rows["north"] - 0.5)
    plan.add("ti(lat, year, k = 3)")


def _is_seasonal_over_records(plan: Plan) -> bool:
    return plan.has("season") and plan.truth is Simulation.over_records


@setting(0.06, when=_is_seasonal_over_records, unless=["month_year_effects"], released=True)
def season_by_year(plan: Plan, rng: Generator) -> None:
    effect = by_level(rng, 0.2, "quarter", "t")
    plan.world.density["season_year"] = lambda r: effect(r.assign(quarter=(r["month"] - 1) // 3))
    plan.world.trips *= 1.4
    plan.add("year:quarter")


@setting(
    0.06, when=lambda plan: _is_seasonal_over_records(plan) and plan.has("areas"), released=True
)
def migration(plan: Plan, rng: Generator) -> None:
    """The stock is further east in winter."""
    middle = (len(plan.world.areas) - 1) / 2
    plan.world.density["migration"] = lambda rows: (
        0.3 * (rows["strip"] / middle - 1) * np.cos(rows["month"] * np.pi / 6)
    )
    plan.add("area:cos(as.numeric(month) * pi / 6)")


@setting(0.25, when=lambda plan: plan.has("space"), released=True)
def temperature(plan: Plan, rng: Generator) -> None:
    """The water warms, fastest in the north, and the stock avoids warm water."""
    world, pattern = plan.world, surface(rng, 1.0)
    world.habitat["heat"] = lambda r: 9 + pattern(r) + world.progress(r) * (0.3 + r["north"])
    world.density["heat"] = lambda rows: -0.3 * (rows["heat"] - 9)
    plan.add("heat", "heat")
    plan.sections["space"]["habitat"] = list(world.habitat)
    plan.doubts.append("changed more in some areas")  # which only a grid by year allows for


@setting(0.4, when=lambda plan: plan.has("space"), released=True)
def grid(plan: Plan, rng: Generator) -> None:
    columns = ["lon", "lat", "size", *plan.world.habitat, *["year"] * plan.has("temperature")]
    if plan.released and plan.has("temperature"):  # it has no grid by year
        return
    plan.files["grid.csv"] = lambda sim: sim.world.grounds(15, 12)[columns].drop_duplicates()
    plan.sections["space"] |= {"grid": "grid.csv", "cell_area": "size"}


@setting(0.15, when=lambda plan: plan.has("space"), unless=["grid"], released=True)
def positions_in_km(plan: Plan, rng: Generator) -> None:
    plan.world.columns["easting"] = lambda hauls: 400 + 368 * hauls["east"]
    plan.world.columns["northing"] = lambda hauls: 6100 + 334 * hauls["north"]
    kept = [name for name in plan.logbook if name not in ("lon", "lat")]
    plan.logbook = [*kept, "easting", "northing"]
    plan.sections["space"] |= {"x": "easting", "y": "northing"}


@setting(0.15, when=lambda plan: plan.has("space"), unless=["positions_in_km"], released=True)
def own_mesh(plan: Plan, rng: Generator) -> None:
    east, north = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-0.2, 1.2, 8)] * 2))
    vertices = pd.DataFrame({"lon": WEST + WIDTH * east, "lat": SOUTH + HEIGHT * north})
    triangles = pd.DataFrame(1 + Delaunay(vertices).simplices, columns=["v1", "v2", "v3"])
    plan.files |= {"vertices.csv": lambda _: vertices, "triangles.csv": lambda _: triangles}
    plan.sections["space"].pop("cutoff_km", None)
    plan.sections["space"]["mesh"] = {"vertices": "vertices.csv", "triangles": "triangles.csv"}
