"""The tables and maps that describe the records."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

from fishpower_bridge.report.maps.land import land_within
from fishpower_bridge.report.maps.sheet import ratio_scale, signed_scale
from fishpower_bridge.steps.description import report
from fishpower_bridge.steps.diagnostics import figures
from tests.helpers import MODEL, close, mentions


def placed(fleet, lon=3.0, lat=55.0):
    rng = np.random.default_rng(1)
    east = (lon + rng.uniform(-2, 2, len(fleet)) + 180) % 360 - 180
    return fleet.assign(lon=east, lat=lat + rng.uniform(-1, 1, len(fleet)))


def test_the_years_and_filters_account_for_every_record(project, fleet_with_zeros):
    d = fleet_with_zeros.copy()
    d.loc[:9, "effort"] = np.nan
    total = (4 * d.groupby("year")["catch"].sum()).rename("landings").reset_index()
    project.add("total.csv", total)
    sections = '[select]\nwhere = "vessel != \'V02\'"\n[report]\nlandings = "total.csv"\n'
    results = project.run(d, sections + MODEL + 'zeros = "drop"', data='where = "month > 1"')

    fleet = d[d["month"] > 1]
    timed = fleet.dropna(subset="effort")
    chosen = timed[timed["vessel"] != "V02"]
    fitted = chosen[chosen["catch"] > 0]
    stages = [d, fleet, timed, chosen, fitted]
    assert results.filters["remaining"].tolist() == [len(stage) for stage in stages]
    catches = np.array([stage["catch"].sum() for stage in stages[1:]])
    close(results.filters["catch_share"][2:], -np.diff(catches) / catches[0], absolute=1e-12)

    years, by_year = results.records_by_year, fleet.groupby("year")
    assert years["fitted"].tolist() == results.index["n"].tolist()
    assert years["vessels"].tolist() == by_year["vessel"].nunique().tolist()
    close(years[["effort", "catch"]], by_year[["effort", "catch"]].sum())
    close(years["zero_share"], (timed["catch"] == 0).groupby(timed["year"]).mean())
    catch = by_year["catch"].sum()
    close(years["fitted_catch_share"], fitted.groupby("year")["catch"].sum() / catch)
    close(years["landings_share"], catch.to_numpy() / total["landings"])


def test_rows_that_are_summed_are_a_step_of_their_own(project, fleet):
    keys = ["year", "vessel", "month"]
    results = project.run(fleet.drop(columns="area"), MODEL, data=f"record = {keys}")
    assert results.filters["remaining"].tolist() == [len(fleet), fleet.groupby(keys).ngroups]


def test_landings_in_another_unit_are_warned_of(project, fleet):
    tonnes = fleet.groupby("year")["catch"].sum().rename("landings") / 500
    project.add("total.csv", tonnes.reset_index())
    results = project.run(fleet, MODEL + '[report]\nlandings = "total.csv"')
    assert mentions(results.warnings, "500 times the landings")


@pytest.mark.parametrize("lon", [3, 180])
def test_the_map_holds_the_effort_where_it_was(project, fleet, lon):
    d = placed(fleet, lon).astype({"lat": object})
    d.loc[0, ["lon", "lat"]], d.loc[1, "lat"], d.loc[2, "lat"] = 0, -55, "unknown"
    results = project.run(d)
    assert results.warnings == project.run(fleet).warnings
    table, sound = results.effort_map, d.iloc[3:]
    close(table["effort"].sum(), sound["effort"].sum())
    north = sound["effort"][sound["lat"] >= 55].sum()
    close(table["effort"][table["lat"] > 55].sum(), north, rel=0.01)
    assert np.ptp(table["lon"]) < 4.5
    ((_, caption, _),) = report.effort_map(results.content())
    assert "leaves out 3 records" in caption


def test_rectangles_are_mapped_as_rectangles(project, fleet):
    codes = np.resize(["37F3", "37F4", "38F3", "39F5"], len(fleet))
    results = project.run(fleet.assign(rectangle=codes))
    assert results.summary["effort_map_steps"] == [1, 0.5]
    cells = results.effort_map[["lon", "lat"]].to_numpy().tolist()
    assert cells == [[3.5, 54.25], [3.5, 54.75], [4.5, 54.25], [5.5, 55.25]]


def test_an_anonymised_map_withholds_the_grounds_of_few_vessels(project, fleet):
    codes = np.where(fleet["vessel"].isin(["V01", "V02"]), "38F4", "37F3")
    results = project.run(fleet.assign(rectangle=codes), MODEL + "[report]\nanonymise = true")
    assert results.effort_map["records"].tolist() == [(codes == "37F3").sum()]


@pytest.mark.parametrize(
    ("land", "sea"),
    [
        ((-1.5, 53), (3, 55)),  # England and the North Sea
        ((178, -17.8), (181.5, -20.5)),  # Fiji, across 180 degrees
        ((185, 67), (185, 62)),  # Chukotka
        ((55, 40), (51, 41)),  # the Caspian Sea is a hole in the land
        ((0, -75), (0, -65)),  # Antarctica
    ],
)
def test_the_coastline_parts_land_from_sea(land, sea):
    points = np.array([land, sea])
    rings = land_within(points.min(axis=0) - 1, points.max(axis=0) + 1)
    assert (sum(Path(ring).contains_points(points) for ring in rings) % 2).tolist() == [1, 0]


def test_a_map_says_when_its_colours_are_clipped():
    assert ratio_scale(pd.Series([1, 500])).clipping == ""
    assert "below 5 have" in ratio_scale(pd.Series([1, 5000])).clipping
    assert "above 2 have" in signed_scale(pd.Series([-1, 3]), 2).clipping


def test_a_survey_of_every_second_year_has_lines_in_its_plots(project, fleet):
    d = fleet.assign(year=2 * fleet["year"] - 2005)
    content = project.run(d, '[model]\nformula = "year + vessel"').content()
    for draw in (figures.steps, figures.influence, figures.retrospective):
        ((*_, figure),) = draw(content)
        lines = [np.asarray(line.get_ydata(), float) for line in figure.axes[0].lines]
        assert len(lines) > 1 and all(len(y) > 1 and np.isfinite(y).all() for y in lines)
