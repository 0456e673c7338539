"""Totals that are divided by each other cover the same records, and a loss of records is told."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import relative_catchability
from fishpower_bridge.simulate.beam_trawl import simulate_trips
from tests.helpers import MODEL, close, mentions, refused

AT_AGE = '[tuning]\ncatch_at_age = "numbers.csv"\n'
INDEX_VESSELS = '[power]\nindex_vessels = ["V01"]\ntrend = "linear"\n'
PARTIAL_F = '[partial_f]\nassessment = "stock.csv"\n'


def tuned(project, logbook, aged, sections):
    """The results, and the tuning series over the corrected index: 1 if the effort is right."""
    project.add("numbers.csv", aged.groupby("year")["catch"].sum().rename("2").reset_index())
    results = project.run(logbook, MODEL + sections)
    ratio = results.cpue_at_age["cpue"] / results.index["corrected"]
    return results, ratio / ratio[0]


@pytest.mark.parametrize("covers", ["all", "except_index_vessels", "totals", "fitted"])
def test_the_tuning_series_follows_the_corrected_index(project, fleet, covers):
    others = fleet[fleet["vessel"] != "V01"]
    aged = {"all": fleet, "fitted": others[others["month"] > 2]}.get(covers, others)
    sections = f'{INDEX_VESSELS}[select]\nwhere = "month > 2"\n{AT_AGE}covers = "{covers}"'
    results, ratio = tuned(project, fleet, aged, sections)
    close(ratio, 1)
    assert not mentions(results.warnings, "covers =")


def test_index_vessels_beside_a_catch_at_age_are_warned_of_by_year(project, fleet):
    results, _ = tuned(project, fleet, fleet, INDEX_VESSELS + AT_AGE)
    catch = fleet.groupby(["year", fleet["vessel"] == "V01"])["catch"].sum().unstack()
    years = [f"{share:.0%} in {year}" for year, share in (catch[True] / catch[False]).items()]
    assert mentions(results.warnings, "covers =", *years)
    with refused("covers need catch_at_age"):
        project.run(fleet, MODEL + '[tuning]\ncovers = "all"')


@pytest.mark.parametrize("code", [np.nan, -9])
def test_effort_with_a_blank_catch_counts_in_the_tuning_file(project, fleet, code):
    twins = fleet[fleet["year"] == 2010]
    logbook = pd.concat([fleet, twins.assign(catch=code)])
    results, ratio = tuned(project, logbook, pd.concat([fleet, twins]), AT_AGE)
    close(ratio, 1)
    assert mentions(results.warnings, "raised by 100% in 2010")
    close(tuned(project, logbook, fleet, AT_AGE + 'covers = "totals"')[1], 1)


@pytest.mark.parametrize("lacking", ["effort", "trip", "quarter"])
def test_partial_f_keeps_the_landings_of_an_incomplete_record(project, lacking):
    fleet = simulate_trips(1, trips=1_500, vessels=20, years=4, areas=2)
    stock, trips = fleet.assessments["catch"], fleet.trips.assign(trip=range(1_500))
    trips = trips if lacking == "effort" else trips.drop(columns=["time"])
    lost = (trips["year"] == 1991) & (trips.index % 3 == 0)
    project.add("stock.csv", stock)
    logbook = trips.assign(**{lacking: trips[lacking].mask(lost)})
    results = project.run(logbook, PARTIAL_F + 'formula = "log(hp) + area"')
    table, guessed = results.partial_f_effort, 0.04 if lacking == "quarter" else 1e-9
    close(table["partial_f"], 0.7 * stock.groupby("year")["f"].sum(), rel=guessed)
    close(table["nominal_effort"], trips.groupby("year")["effort"].sum(), rel=0.04)
    assert mentions(results.warnings, "Partial F", f"{lacking} is missing", "in 1991")


def test_partial_f_has_no_total_for_a_year_that_is_assessed_in_part(project):
    fleet = simulate_trips(1, trips=1_500, vessels=20, years=4, areas=2)
    project.add("stock.csv", fleet.assessments["catch"][:-1])
    table = project.run(fleet.trips, PARTIAL_F).partial_f_effort
    assert table["partial_f"].isna().tolist() == [False, False, False, True]


def test_standard_effort_counts_catch_that_came_without_effort(fleet):
    whole, halved = (
        relative_catchability(fleet, ["vessel"], fleet=pd.concat([fleet, twins]))
        for twins in (fleet, fleet.assign(effort=np.nan))
    )
    close(halved.standard_effort_totals, whole.standard_effort_totals)


@pytest.mark.parametrize("column", ["effort", "vessel", "month"])
def test_a_large_loss_of_records_is_a_warning(project, fleet, column):
    def warnings(lost):
        return project.run(fleet.assign(**{column: fleet[column].mask(lost)})).warnings

    assert mentions(warnings(fleet.index % 5 > 0), "480 of 600 records (80%", f"{column} is")
    one_year = fleet.index[fleet["year"] == 2008][::5]
    assert mentions(warnings(fleet.index.isin(one_year)), "% in 2008")
    assert not warnings(fleet.index % 50 == 0)


def test_rules_warn_only_when_they_leave_out_most(project, fleet):
    assert not mentions(project.run(fleet, MODEL + "drop_last_years = 4").warnings, "of 600")
    assert not project.run(fleet, MODEL + '[select]\nwhere = "month > 3"').warnings
    assert not project.run(fleet, data='where = "month > 8"').warnings
    warnings = project.run(fleet, MODEL + '[select]\nwhere = "month > 8"').warnings
    assert mentions(warnings, "The selection rules leave out", "[select] where")


@pytest.fixture
def mixed_fishery(fleet_with_zeros):
    d = fleet_with_zeros.rename(columns={"catch": "cod"})
    d["other"] = np.random.default_rng(1).gamma(2, 300, len(d))
    rate, share = d["cod"] / d["effort"], d["cod"] / (d["cod"] + d["other"])
    d["total_catch"] = d["cod"] + d["other"]
    return d.assign(rate=rate.round(1), share=share, hauled=d["cod"] * (d["depth"] + 9))


def on_catch(project, logbook, sections, data=""):
    model = '[columns]\ncatch = "cod"\n[model]\nfamily = "quasipoisson"\ndiagnostics = false\n'
    results = project.run(logbook, model + sections, data=f'species = ["cod", "other"]\n{data}')
    return mentions(results.warnings, "the catch itself")


METIER = '[metier]\nrules = [{ name = "aimed", species = ["cod"], min_share = 0.2 }]\n'


@pytest.mark.parametrize(
    "sections",
    [
        'zeros = "drop"',
        'weights = "total_catch"',
        METIER,
        '[derive]\nGood = "cod * (depth + 9) / month"\n[select]\nwhere = "good < 400"',
        "[select]\nmin_species_share = 0.1",
        *(
            f'formula = "year"\n{METIER}[select]\nwhere = "{condition}"'
            for condition in (
                "catch > 0",
                "cod / effort < 40 & month > 1",
                "total_catch > 400",
                "metier == 'aimed'",
                "rate > 10",
                "share < 0.5",
                "hauled > 900",
            )
        ),
    ],
)
def test_selecting_on_the_catch_is_a_warning_however_it_is_spelled(
    project, mixed_fishery, sections
):
    assert on_catch(project, mixed_fishery, sections)


def test_other_selections_are_not(project, mixed_fishery):
    assert on_catch(project, mixed_fishery, "", data='where = "cod > 0"')
    assert on_catch(project, mixed_fishery, '[derive]\nx = "cod / effort"', data='where = "x > 9"')
    assert not on_catch(project, mixed_fishery, "", data='where = "cod >= 0"')
    for condition in ("other > 200", "month > 3 & catch >= 0", "vessel != 'V01'", "cod < 1500"):
        assert not on_catch(project, mixed_fishery, f'[select]\nwhere = "{condition}"'), condition


def test_a_catch_at_age_over_a_count_of_rates_is_warned_of(project, fleet):
    rates = fleet.assign(rate=fleet["catch"] / fleet["effort"]).drop(columns="catch")
    for logbook, warned in [(rates, False), (rates.drop(columns="effort"), True)]:
        results, _ = tuned(project, logbook, fleet, f'{AT_AGE}[columns]\ncpue = "rate"')
        assert mentions(results.warnings, "rates but no effort") == warned
