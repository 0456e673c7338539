"""[advice]: the category 3 rules, against published figures, worked examples and R."""

import numpy as np
import pandas as pd
import pytest

from fishpower_bridge import run
from fishpower_bridge.report.outline import answers, paragraphs
from fishpower_bridge.steps.advice import method
from tests.helpers import MODEL, close, mentions, refused

LENGTHS = 'lengths = "lengths.csv"\nlc = 24\nlinf = 48\n'
RFB = f'rule = "rfb"\nprevious = 1000\nmultiplier = 0.95\n{LENGTHS}'
RB = 'rule = "rb"\nprevious = 1000\n'
CHR = 'rule = "chr"\nprevious = 1000\ncatch = "catch.csv"\n'
INDEX = [1, 4, 4, 4, 5, 3]  # r is 1, and the trigger 1.4


@pytest.fixture
def stock(project):
    """The reference length is 30. The mean length is 35 in 2009, and 25 in 2010."""
    rows = [(2009, 10, 9), (2009, 30, 1), (2009, 40, 1), (2010, 10, 9), (2010, 30, 4)]
    rows += [(2010, 20, 1), (2010, 20, 3)]
    project.add("lengths.csv", pd.DataFrame(rows, columns=["year", "length", "numbers"]))
    catch = pd.DataFrame({"year": range(2005, 2011), "landings": 2000, "discards": 1000})
    project.add("catch.csv", catch.assign(catch=3000))
    return project


def advise(project, keys, index=INDEX, r_check="off"):
    project.add("index.csv", pd.DataFrame({"year": range(2005, 2011), "index": index})[::-1])
    path = project.add("analysis.toml", f'[advice]\nindex = "index.csv"\n{keys}')
    return run(path, r_check=r_check)


@pytest.mark.parametrize(
    ("keys", "index", "unconstrained", "advice"),
    [
        (RFB, INDEX, 1000 * 25 / 30 * 0.95, 1000 * 25 / 30 * 0.95),
        (RFB, [1, 2, 2, 2, 6, 6], 3000 * 25 / 30 * 0.95, 1200),
        (RB, INDEX, 500, 700),
        (RB + "stability_clause = false", INDEX, 500, 500),
        (RB, [4, 4, 4, 4, 3, 1], 250 / 1.4, 250 / 1.4),  # below the trigger, there is no limit
        (RB, [4, 4, 4, 4, 3, 0], None, None),
        (RB + "trigger_year = 2005", [4, 4, 4, 4, 3, 0], 0, 0),
        (RB + "trigger = 6", INDEX, 250, 250),
        (CHR + LENGTHS, INDEX, 3 * 600 * 0.5, 900),
        (CHR + "harvest_years = [2006, 2008]", INDEX, 3 * 750 * 0.5, 1125),
        (
            'rule = "chr"\nharvest_rate = 10\nindex_years = 2\nstability_clause = false',
            INDEX,
            20,
            20,
        ),
    ],
)
def test_worked_examples(stock, keys, index, unconstrained, advice):
    if advice is None:
        with refused("index of 2010, which is 0", "trigger_year"):
            advise(stock, keys, index)
    else:
        table = advise(stock, keys, index).advice
        close(table[["unconstrained", "advice"]], [[unconstrained, advice]])


@pytest.mark.parametrize("keys", [RFB, CHR + LENGTHS])
def test_the_scale_of_the_index_changes_nothing(stock, keys):
    keys += "[scenarios]\ncreep = [0.1, 0.3]"
    first, second = (advise(stock, keys, np.array(INDEX) * k).advice for k in (1, 1e-3))
    close(first[["b", "advice"]], second[["b", "advice"]])
    assert first["scenario"].tolist() == ["base", "creep 0.1", "creep 0.3"]
    assert first["unconstrained"].is_monotonic_decreasing and first["b"].iloc[-1] < 1


def test_the_logbooks_scenarios_agree_with_r(stock, fleet, unrendered):
    sections = f"{MODEL}[power]\ncreep = 0.02\n[scenarios]\ncreep = [0.05]\n[advice]\n{RFB}"
    results = stock.run(fleet, sections, r_check="require")
    assert results.r_check["status"] == "agree" and "rfb rule" in results.r_check["message"]
    index = results.index[["nominal", "index", "corrected"]]
    index = index.assign(crept=index["index"] / 1.05 ** np.arange(6))
    close(results.advice["r"], index[-2:].mean() / index[1:4].mean())
    assert list(results.advice)[:7] == [
        "scenario",
        "r",
        "f",
        "b",
        "multiplier",
        "unconstrained",
        "advice",
    ]
    said = dict(answers(results.content()))["What does it do to the advice?"]
    assert "with nominal CPUE" in said and "5% creep a year" in said and "not advice" in said
    results.write(stock.out)
    assert (stock.out / "figures/advice.png").exists()


def test_r_checks_every_option_and_notices_a_wrong_clause(stock, monkeypatch):
    keys = CHR + "harvest_years = [2005, 2009]\nharvest_multiplier = 0.9\nindex_years = 2\n"
    keys += "trigger_year = 2006\ntrigger_multiplier = 0.9\ndiscard_rate = 0.3\n"
    keys += "discard_survival = 0.5\n[scenarios]\ncreep = [-0.01, 0.2]"
    results = advise(stock, keys, r_check="require")
    assert results.r_check["status"] == "agree"
    assert results.advice["is_constrained"].tolist() == [True, True, False]
    assert mentions(paragraphs(results.content()), "0.9 × the mean", "50% of the discards survive")
    monkeypatch.setattr(method, "_LARGEST_RISE", 1.25)
    assert advise(stock, keys, r_check="require").r_check["status"] == "disagree"


def test_a_gap_is_named_and_the_years_keep_their_place(stock):
    results = advise(stock, RB, [1, 2, 4, 6, None, 8])
    close(results.advice["r"], [2])
    assert mentions(results.warnings, "no value in 2009")
    assert not advise(stock, RFB).warnings


def test_a_trigger_that_falls_with_the_index_is_pointed_out(stock):
    results = advise(stock, RB + "[scenarios]\ncreep = [0.3]")
    assert mentions(results.warnings, "lowest in its last year in the scenario 'creep 0.3'.")
    assert not advise(stock, RB + "trigger_year = 2005\n[scenarios]\ncreep = [0.3]").warnings


def test_a_corrected_index_that_ends_early_gets_no_advice(stock, fleet):
    stock.add("survey.csv", pd.DataFrame({"year": range(2005, 2010), "index": 1, "se_log": 0.1}))
    results = stock.run(fleet, f'{MODEL}[power]\nabundance = "survey.csv"\n[advice]\n{RB}')
    assert results.advice["advice"].isna().tolist() == [False, False, True]
    assert mentions(results.warnings, "corrected scenario has no advice", "2010")


@pytest.mark.parametrize(
    ("keys", "phrase"),
    [
        (RB + "linf = 50", "linf would have no effect in the rb rule"),
        ('rule = "rb"', "needs previous"),
        (RFB.replace("multiplier = 0.95", ""), "0.95 if k < 0.2"),
        (RFB.replace("24", "240").replace("48", "480"), "same unit"),
        (RFB.replace("24", "2.4").replace("48", "4.8"), "same unit"),
        (CHR, "or else harvest_years"),
        (CHR + LENGTHS.replace("48", "90"), "below the reference length in every year"),
        (CHR + "harvest_years = [1990, 1995]", "both a catch and an index in 1990-1995"),
        (RB + "trigger = 2\n[scenarios]\ncreep = [0.02]", "Use trigger_year"),
    ],
)
def test_bad_settings(stock, keys, phrase):
    with refused(phrase):
        advise(stock, keys)


def test_it_needs_an_index(project):
    with refused('index = "index.csv"'):
        run(project.add("analysis.toml", f"[advice]\n{RB}"))


def plaice(public, project, keys):
    keys = keys.replace('"ple7e', f'"{public.as_posix()}/advice/cat3/ple7e')
    results = run(project.add("analysis.toml", f"[advice]\n{keys}"), r_check="require")
    assert results.r_check["status"] == "agree" and not results.warnings
    return results, results.advice.iloc[0]


def test_the_published_figures_for_plaice(public, project):
    index = 'index = "ple7e_idx.csv"\nprevious = 1742\n'
    lengths = 'lengths = "ple7e_length.csv"\nlc = 264\n'
    keys = f'rule = "rfb"\n{index}{lengths}linf = 585\nmultiplier = 0.95'
    results, row = plaice(public, project, keys)
    assert (round(row.r, 8), round(row.f, 8), row.b) == (0.73871806, 0.92722546, 1)
    assert (round(row.unconstrained), round(row.advice, 1)) == (1134, 1219.4)
    assert results.advice_lengths["lc"].tolist() == [240, 260, 260, 270, 260, 260, 260, 270]
    assert round(results.advice_lengths["mean_length"].iloc[-1], 4) == 319.1974

    _, row = plaice(public, project, f'rule = "rb"\n{index}')
    assert (round(row.unconstrained), round(row.advice, 1)) == (643, 1219.4)

    keys = f'rule = "chr"\n{index}{lengths}reference_length = 330\ncatch = "ple7e_catch.csv"'
    _, row = plaice(public, project, keys)
    assert round(row.harvest_rate, 6) == 2212.270208
    assert (round(row.unconstrained), round(row.advice, 1)) == (1138, 1219.4)


def test_the_plaice_benchmark(public, project):
    keys = """rule = "chr"
    index = "ple7e_WKBPLAICE.csv"
    catch = "ple7e_WKBPLAICE.csv"
    index_years = 2
    harvest_years = [2003, 2023]
    harvest_multiplier = 0.66
    trigger_year = 2007
    trigger_multiplier = 3.7
    multiplier = 1
    stability_clause = false
    discard_rate = 0.2643168
    discard_survival = 0.5"""
    _, row = plaice(public, project, keys)
    assert (round(row.harvest_rate, 3), round(row.b, 6)) == (1395.323, 0.690709)
    assert (round(row.advice, 4), round(row.landings), round(row.discards)) == (795.6235, 585, 210)
