"""An effect of year with place is abundance, whatever the places are called."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import mixed_details, standardise
from tests.helpers import close, mentions, refused


@pytest.fixture(scope="module")
def records(sets):
    """Area A has four rectangles and the others one. One of them was not fished in 2001."""
    part = (sets["trip"] % 4).astype(str).where(sets["area"] == "A", "")
    records = sets.assign(rectangle=sets["area"] + part)
    return records[(records["year"] > 2001) | (records["rectangle"] != "A0")]


@pytest.mark.parametrize("name", ["rectangle", "cell", "ICES_square", "LatLon5"])
def test_any_place_is_summed_as_areas_are(records, name):
    def index(name):
        named = records.drop(columns=["area", "rectangle"]).assign(**{name: records["rectangle"]})
        result = standardise(named, f"year + {name} + (1 | year:{name})")
        return result.index[["index", "se_log"]]

    close(index(name), index("area"), rel=1e-9)


def test_a_place_without_a_known_name_is_found_from_the_records(records):
    named = records.assign(vak=records["rectangle"])
    found, known = (
        standardise(named, f"year + area + (1 | year:{n})") for n in ("vak", "rectangle")
    )
    close(found.index[["index", "se_log"]], known.index[["index", "se_log"]], rel=1e-9)


def test_what_is_constant_in_a_place_goes_with_it(records):
    copied = records.assign(seabed=records["rectangle"])
    first, second = (
        standardise(copied, f"year + {name} + depth + (1 | year:rectangle)").index
        for name in ("seabed", "rectangle")
    )
    close(first[["index", "se_log"]], second[["index", "se_log"]], rel=1e-9)


@pytest.mark.parametrize("sizes", [None, {"A": 2, "B": 1, "C": 0, "D": 5}])
def test_a_rectangle_takes_its_area_and_position_with_it(records, sizes):
    formula = "year + area + lat + (1 | year:area:rectangle)"
    result = standardise(records, formula, area_weights=sizes)
    fixed = result.coefficients.set_index(["term", "level"])["estimate"]
    cells = mixed_details(result).random_effects
    assert len(cells) == 5 * 7
    year, area, rectangle = zip(*cells["level"].str.split(":"), strict=True)
    by_lat = np.exp(fixed["lat"].item() * records["lat"]).groupby(records["rectangle"]).mean()
    eta = cells["estimate"] + np.log(by_lat[list(rectangle)].to_numpy())
    for term, levels in [("year", year), ("area", area)]:
        eta += fixed[term].reindex(levels, fill_value=0).to_numpy()
    shares = [sizes[a] / (4 if a == "A" else 1) if sizes else 1 for a in area]
    log = np.log((np.exp(eta) * shares).groupby(np.array(year)).sum())
    close(np.log(result.index["index"]), log - log.mean(), absolute=1e-9)


def test_sizes_are_those_of_the_cells_in_a_model_without_areas(records):
    with refused("no size for rectangle 'A0'"):
        standardise(records, "year + (1 | year:rectangle)", area_weights={"A": 1})


@pytest.mark.parametrize(("group", "remedy"), [("pasted", "(1 | year:area)"), ("year:gear", None)])
def test_noise_that_looks_like_a_place_is_pointed_out(records, group, remedy):
    pasted = records["area"] + records["year"].astype(str)
    warnings = standardise(records.assign(pasted=pasted), f"year + area + (1 | {group})").warnings
    assert mentions(warnings, "is set to zero in the index", remedy) if remedy else not warnings


def test_a_column_derived_from_positions_is_a_place(project, sets):
    sections = """
    [derive]
    box = "floor(lat / 2)"
    deep = "depth > 90"
    [model]
    formula = "year + (1 | year:box) + (1 | year:deep)"
    diagnostics = false
    """
    project.prepare(sets, sections)
    assert project.command("--r-check", "off", "--no-report") == 0
    roles = pd.read_csv(project.out / "variance_components.csv")["in_index"]
    assert roles[:2].tolist() == ["at its estimate", "at zero"]
