import numpy as np
import pandas as pd
import pytest
from pytest import approx

from fishpower_bridge import partial_f
from fishpower_bridge.cli import main
from fishpower_bridge.report.outline import paragraphs
from fishpower_bridge.simulate.beam_trawl import simulate_trips
from fishpower_bridge.steps.partial_f.creep import split_creep
from fishpower_bridge.steps.partial_f.lifetimes import gain, kaplan_meier
from fishpower_bridge.steps.partial_f.report import weekly
from fishpower_bridge.steps.partial_f.species import cumulative_curves
from fishpower_bridge.steps.partial_f.trips import number_trips, sum_to_trips, with_units
from tests.helpers import close, in_r, mentions, refused

SECTION = '[partial_f]\nassessment = "stock.csv"\n'


@pytest.fixture(scope="module")
def small():
    return simulate_trips(1, trips=4_000, vessels=40, years=6, areas=3)


@pytest.mark.slow
def test_a_fleet_of_the_papers_size_gives_back_its_truth(project):
    fleet = simulate_trips(seed=1)
    project.add("stock.csv", fleet.assessments["catch"])
    results = project.run(
        fleet.trips, SECTION + "standard = { hp = 2000 }", r_check="auto", engine="auto"
    )
    exponent, creep = results.partial_f_summary.to_dict("records")
    assert exponent["lower"] < 0.81 < exponent["upper"] < exponent["lower"] + 0.1
    assert creep["lower"] < 2.8 < creep["upper"] < creep["lower"] + 1.5
    assert results.fit["n"] == 88_299 and results.r_check["status"].startswith("agree")


@pytest.mark.slow
def test_the_papers_weekly_model_at_its_size():
    fleet = simulate_trips(seed=1)
    result = partial_f(
        fleet.trips, fleet.assessments["catch"], "log(hp) + area * week + year * week"
    )
    assert result.partial_f_models["df"][0] == 1 + (13 * 52 - 1) + 13 * 52
    assert result.partial_f_summary["estimate"].tolist() == approx([0.81, 2.8], rel=0.2)


def test_matches_r_with_down_weighting(small):
    stock = small.assessments["catch"]
    result = partial_f(
        small.trips, stock, "log(hp) + area * periodic(week, 1) + time", down_weight=True
    )
    r = in_r(
        """d$y <- 1e5 * d$catch / d$landings * d$f / d$effort
        d$w <- 1 - exp(-0.68 * (1996 - as.numeric(as.character(d$year))))
        d$s <- cbind(sin(2 * pi * d$week / 52), cos(2 * pi * d$week / 52))
        m <- glm(y ~ log(hp) + area * s + time, quasipoisson, d, w, control = tight)
        vessels <- median(1 / rowSums(prop.table(table(d$year, d$vessel), 1)^2))
        list(b = coef(m)[-1], se = sqrt(diag(vcov(m))), share = anova(m)$Deviance[-1] / m$null.deviance,
             type3 = (drop1(m)$Deviance[-1] - deviance(m)) / m$null.deviance,
             clustered = sqrt(sandwich::vcovCL(m, d$vessel)[2, 2]) * qt(0.975, vessels - 1))""",
        small.trips.merge(stock),
    )
    close(result.partial_f_coefficients["estimate"][1:], r["b"], rel=1e-6)
    close(result.partial_f_coefficients["se"], r["se"], rel=1e-6)
    close(result.partial_f_deviance["share"][1:], r["share"], rel=1e-6)
    close(result.partial_f_deviance["type3_share"].dropna(), r["type3"], rel=1e-6)
    exponent = result.partial_f_summary.iloc[0]
    close(exponent["upper"] - exponent["estimate"], r["clustered"][0], rel=1e-6)


@pytest.mark.parametrize("engine", ["statsmodels", "sparse"])
def test_results_do_not_depend_on_the_unit_of_f(small, engine):
    stock = small.assessments["catch"]
    a, b = (
        partial_f(small.trips, stock.assign(f=stock["f"] * k), engine=engine) for k in (1e-6, 1e6)
    )
    close(
        a.partial_f_coefficients[["estimate", "se"]][1:],
        b.partial_f_coefficients[["estimate", "se"]][1:],
        absolute=1e-9,
    )
    close(a.partial_f_effort["conversion_factor"], b.partial_f_effort["conversion_factor"])


def test_partial_f_adds_up_and_effort_is_in_standard_days(small):
    stock, trips = small.assessments["catch"], small.trips
    result = partial_f(trips, stock, standard_vessel={"hp": 2000})
    close(result.partial_f_effort["partial_f"], 0.7 * stock.groupby("year")["f"].sum())
    b = result.partial_f_coefficients.set_index("term")["estimate"]
    days = (
        trips["effort"]
        * (trips["hp"] / 2000) ** b["log(hp)"]
        * np.exp(b["time"] * (trips["year"] - 1990))
    )
    close(result.partial_f_effort["effective_effort"], days.groupby(trips["year"]).sum())
    assert result.partial_f_seasonal["f_per_day"].median() == approx(1e-5, rel=0.3)
    assert mentions(result.warnings, "assessment's own F")


def test_landings_above_the_total_point_to_units(small):
    stock = small.assessments["catch"]
    with refused("lands more", "year 1990, quarter 1", "tonnes"):
        partial_f(small.trips, stock.assign(landings=stock["landings"] / 1000))


def test_the_papers_split_of_creep():
    rates, slopes = (
        {"hull": 0.640, "engine": 0.764, "operation": 0.584},
        {"hull": 0.0117, "engine": 0.0091, "operation": 0.0181},
    )
    table = split_creep(rates, slopes)
    assert (100 * table["share"]).round().tolist() == [30, 28, 42]
    assert table["contribution"].sum() == approx(0.025, abs=5e-4)


def test_days_are_summed_to_trips_in_their_best_rectangle():
    days = pd.DataFrame(
        {
            "vessel": list("AAABA"),
            "trip": "1",
            "year": [2000, 2000, 2000, 2000, 2001],
            "rectangle": ["35F3", "36F3", "36F3", "31F2", "35F3"],
            "area": list("NSSWN"),
            "catch": [5, 3, 3, 1, 2],
            "effort": 1.0,
        }
    )
    trips = sum_to_trips(days, number_trips(days), ["catch"])
    assert trips[["vessel", "area", "catch", "effort"]].to_numpy().tolist() == [
        ["A", "S", 11, 3],
        ["A", "N", 2, 1],
        ["B", "W", 1, 1],
    ]


def test_a_unit_ends_with_its_hull_engine_or_owner():
    register = pd.DataFrame(
        {
            "vessel": "A",
            "start": [1980, 1992, 1995],
            "hull": 1980,
            "owner": list("xxy"),
            "hp": [1, 2, 3],
        }
    )
    trips = pd.DataFrame(
        {"vessel": "A", "year": [1996, 1990, 1993], "time": [1996.5, 1990.5, 1993.0]}
    )
    assert with_units(trips, register)[["unit", "hp", "operation"]].to_numpy().tolist() == [
        [2, 3, 1.5],
        [1, 1, 0.5],
        [1, 2, 3],
    ]
    with refused("no row that covers", "'B'"):
        with_units(trips.assign(vessel="B"), register)


def test_lifetimes_match_survfit():
    rng = np.random.default_rng(0)
    d = pd.DataFrame(
        {"entry": rng.integers(0, 8, 80), "ended": rng.random(80) < 0.6, "catch": 1, "effort": 1}
    )
    d["exit"] = d["entry"] + rng.integers(1, 15, 80)
    r = in_r(
        """s <- summary(survival::survfit(survival::Surv(entry, exit, ended == "True") ~ 1, d))
        list(survival = s$surv, lower = s$lower, upper = s$upper)""",
        d,
    )
    table = kaplan_meier(*(d[name].to_numpy() for name in ("entry", "exit", "ended")))
    close(table[list(r)].T, list(r.values()))


def test_giving_up_the_worst_trips_buys_less_for_the_target():
    trips = pd.DataFrame({"vessel": "A", "effort": [1.0, 1.0]})
    _, cuts = cumulative_curves(
        trips, {"sole": np.array([3.0, 1]), "plaice": np.array([1.0, 4])}, np.array([0, 9])
    )
    half = cuts[cuts["days_cut"] == 0.5].set_index(["sorted_by", "species"])["f_cut"]
    assert [half["sole", "sole"], half["sole", "plaice"], half["revenue", "sole"]] == approx(
        [0.25, 0.8, 0.75]
    )


def test_everything_from_daily_records_and_a_register(project, small):
    trips = small.trips.drop(columns="hp").assign(
        trip=range(len(small.trips)), rectangle=lambda d: d["area"].map("3{}E4".format)
    )
    halves = trips.drop(columns="area").assign(
        **{c: trips[c] / 2 for c in ("catch", "bycatch", "effort")}
    )
    project.add("areas.csv", trips[["rectangle", "area"]].drop_duplicates())
    project.add("register.csv", small.register)
    project.add("stock.csv", small.assessments["catch"])
    project.add("plaice.csv", small.assessments["bycatch"])
    more = """register = "register.csv"
    trip_days = [2, 4]
    weekly = true
    price = 5
    species = [{ catch = "bycatch", assessment = "plaice.csv", price = 1 }]"""
    results = project.run(
        pd.concat([halves, halves]), SECTION + more, data='join = "areas.csv"', r_check="auto"
    )
    short = small.trips[small.trips["effort"] <= 4]
    direct = partial_f(short, small.assessments["catch"])
    close(
        results.partial_f_coefficients["estimate"],
        direct.partial_f_coefficients["estimate"],
        rel=1e-6,
    )
    assert len(results.dropped) == 2 * (len(trips) - len(short))
    assert results.partial_f_models["model"].tolist() == ["main", "weekly", "vintage"]
    assert results.partial_f_creep_split["source"].tolist() == ["hull", "engine", "operation"]
    assert set(results.partial_f_cuts["sorted_by"]) == {"catch", "bycatch", "revenue"}
    weeks = results.partial_f_seasonal.astype({"area": str}).query("area == '2'")
    logs = np.log(weeks.pivot(index="week", columns="species", values="f_per_day"))
    by_area = results.partial_f_species.query("within == 'area'").set_index("level")
    close(by_area.loc["2", "correlation"], logs.corr().iloc[0, 1])
    assert results.r_check["status"].startswith("agree")

    results.write(project.out)
    old = project.add("old.txt", "title\n101\nBeam\n1990 1991\n1 1 0 1\n1 1\n100 5\n100 5\n")
    factors, new = project.out / "partial_f_effort.csv", project.folder / "new.txt"
    options = ["--fleet", "Beam", "--factors", str(factors), "-o", str(new)]
    assert main(["tuning", "adjust", str(old), *options]) == 0
    assert float(new.read_text().split()[-2]) == approx(
        100 * results.partial_f_effort["conversion_factor"][1]
    )


@pytest.mark.parametrize("hp", [None, 0, -9])
def test_trips_without_an_engine_power_count_at_the_years_factor(project, small, hp):
    project.add("stock.csv", small.assessments["catch"])
    unknown = small.trips.index % 100 == 0
    results = project.run(small.trips.assign(hp=small.trips["hp"].mask(unknown, hp)), SECTION)
    known = partial_f(small.trips[~unknown], small.assessments["catch"]).partial_f_effort
    assert len(results.dropped) == unknown.sum()
    close(results.partial_f_effort["conversion_factor"], known["conversion_factor"])
    close(results.partial_f_effort["nominal_effort"], small.trips.groupby("year")["effort"].sum())


@pytest.mark.parametrize("code", [None, 0, -9])
def test_an_unknown_vintage_is_left_out_of_the_split_of_creep(project, small, code):
    project.add("stock.csv", small.assessments["catch"])
    trips, register = small.trips.drop(columns="hp"), small.register
    section = SECTION + 'register = "register.csv"'
    unknown = register["vessel"] == "B002"
    project.add("register.csv", register.assign(hull=register["hull"].mask(unknown, code)))
    results = project.run(trips, section)
    without = project.run(trips[trips["vessel"] != "B002"], section)
    close(results.partial_f_creep_split["share"], without.partial_f_creep_split["share"])
    assert results.fit["n"] == len(trips) and results.partial_f_lifetimes["age"].max() < 100
    assert mentions(results.warnings, "The vintage model leaves out")


def test_the_register_shares_the_logbooks_missing_codes(project, small):
    project.add("stock.csv", small.assessments["catch"])
    trips, register = small.trips.drop(columns="hp"), small.register
    unknown = register["vessel"] == "B002"
    project.add("register.csv", register.assign(hp=register["hp"].mask(unknown, 9999)))
    results = project.run(trips, SECTION + 'register = "register.csv"', data="missing = [9999]")
    assert len(results.dropped) == (trips["vessel"] == "B002").sum() > 0


def test_the_papers_gains_from_a_new_hull_or_engine():
    published = {(21, 0.0117): 25, (21, 0.0091): 19, (16, 0.0091): 15, (16, 0.0019): 3}
    for (years, slope), percent in published.items():
        limits = dict.fromkeys(["estimate", "lower", "upper"], slope)
        assert round(gain(years, limits)["linear_gain"]) == percent


def test_gains_and_weekly_predictions_match_r():
    fleet = simulate_trips(2, trips=2_500, vessels=60, years=4, areas=2)
    stock = fleet.assessments["catch"]
    trips = with_units(fleet.trips.drop(columns="hp"), fleet.register).query("week % 4 == 0")
    result = partial_f(
        trips, stock, "log(hp) + area + time", weekly=True, standard_vessel={"hp": 2000}
    )
    r = in_r(
        """d$y <- d$catch / d$landings * d$f / d$effort * 1e5; d$w <- factor(d$week)
        fit <- function(f) glm(f, quasipoisson, d, control = tight)
        grid <- expand.grid(area = levels(d$area), w = levels(d$w), year = levels(d$year), hp = 2000)
        grid$time <- as.numeric(paste(grid$year)) + (as.numeric(paste(grid$w)) - 0.5) / 52
        hulls <- do.call(rbind, lapply(split(d, d$vessel), function(v)
          data.frame(a = min(v$time) - v$hull[1], b = max(v$time) - v$hull[1], gone = max(v$time) < 1993)))
        km <- survival::survfit(survival::Surv(a, b, gone) ~ 1, hulls[hulls$b > hulls$a, ])
        list(weekly = predict(fit(y ~ log(hp) + area * w + year * w), grid, type = "response") / 1e5,
             main = predict(fit(y ~ log(hp) + area + time), grid, type = "response") / 1e5,
             hull = coef(fit(y ~ log(hp) + area + hull + engine + operation))["hull"],
             life = km$time[km$surv <= 0.5][1])""",
        trips.merge(stock),
    )
    table = result.partial_f_weekly
    close(table[["f_per_day", "main_f_per_day"]].T, [r["weekly"], r["main"]], rel=1e-6)
    assert table["trips"].sum() == len(trips) and r["life"] > 0
    hull = result.partial_f_replacement.set_index("part").loc["hull"]
    close(hull["gain"], 100 * np.expm1(r["hull"] * r["life"]), rel=1e-5)


def test_an_exponent_that_differs_by_area_is_not_reported_as_one(small):
    result = partial_f(small.trips, small.assessments["catch"], "log(hp) * area + time")
    assert result.partial_f_summary["quantity"].tolist() == ["creep, % a year"]


def test_a_computed_term_is_the_column_that_it_computes(project, small):
    stock, trips = small.assessments["catch"], small.trips.assign(crew=small.trips.index % 7 - 1)
    project.add("stock.csv", stock)
    found = project.run(trips, SECTION + 'formula = "log(hp) + sqrt(crew) + I(crew > 3) + time"')
    fleet = trips.assign(root=trips["crew"].astype(float) ** 0.5, large=trips["crew"] > 3)
    expected = partial_f(fleet.dropna(), stock, "log(hp) + root + large + time", fleet=fleet)
    close(found.partial_f_effort, expected.partial_f_effort.to_numpy())


@pytest.mark.parametrize(
    ("terms", "standard", "phrase"),
    [
        ("log(hp) + I(hp^2)", {}, "would not follow it"),
        ("crew + I(crew^2)", {"crew": 3}, "would not follow it"),
        ("log(hp) + I(month > 6)", {}, "would not follow it"),
        ("log(hp) + yday(date)", {}, "would not follow it"),
        ("scale(crew)", {}, "depends on which trips are fitted"),
        ("log(hp) + (1 | vessel)", {}, "fixed terms only"),
        ("log(hp)", {"hp": 0}, "no prediction for a standard vessel with hp = 0"),
        ("log(hp) + area", {"area": 1}, "not among the vessel's attributes"),
    ],
)
def test_a_standard_vessel_that_cannot_be_predicted_is_refused(small, terms, standard, phrase):
    trips = small.trips[::10].assign(crew=np.arange(400) % 7)
    with refused(phrase):
        partial_f(trips, small.assessments["catch"], f"{terms} + time", standard_vessel=standard)


def test_the_report_names_the_standard_vessels_year(project, small):
    project.add("stock.csv", small.assessments["catch"])
    keys = 'formula = "log(hp) + year"\nstandard = { hp = 2000, year = 1992 }'
    text = " ".join(paragraphs(project.run(small.trips, SECTION + keys).content()))
    assert "fishes in 1992 and has hp 2000." in text


def test_the_weeks_of_a_fishing_year_start_with_it(project):
    """F per day doubles each year, from 1e-5 on 1 July 1990."""
    week = np.arange(156) + 26
    trips = pd.DataFrame({"year": 1990 + week // 52, "week": week % 52 + 1, "area": "A"})
    trips = trips.assign(effort=1, catch=2 ** ((week - 25.5) / 52))
    project.add("stock.csv", pd.DataFrame({"year": range(1990, 1993), "f": 0.1, "landings": 1e4}))
    pairs = pd.concat([trips.assign(catch=trips["catch"] * luck) for luck in (0.9, 1.1)])
    results = project.run(pairs, SECTION + 'formula = "time"\nweekly = true', "year_starts = 7")
    close(results.partial_f_seasonal["f_per_day"], 1e-5 * np.roll(trips["catch"][:52], 26))
    ((*_, figure),) = weekly(results.content())
    time, f = figure.axes[0].lines[-1].get_data()
    close(f, 2 ** (time - 1990))


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        ('species = [{ catch = "sole", assessment = "b.csv" }]', "two assessments for 'catch'"),
        ("trip_days = [4, 2]", "[first, last]"),
    ],
)
def test_bad_settings(project, keys, phrase):
    with refused(phrase):
        project.run(None, f'[columns]\ncatch = "sole"\n{SECTION}{keys}')


def test_settings_without_effect_are_warned_of(small):
    trips, stock = small.trips[::10].assign(kw=1.0), small.assessments["catch"]
    arguments = {"formula": "log(hp) + time", "prices": {"catch": 2}}
    assert len(partial_f(trips, stock, **arguments).warnings) == 1
    notes = partial_f(trips.drop(columns="vessel"), stock, engine_power="kw", **arguments).warnings
    assert mentions(notes, "Add log(kw)") and mentions(notes, "prices have no effect")
