import pytest

from fishpower_bridge.config.load import load_analysis
from fishpower_bridge.config.record import as_written
from tests.helpers import refused

DATA = '[data]\nfile = "log.csv"\n'
XSA = '[xsa]\nindex_file = "index.txt"\nfbar = [3, 6]\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "path", [r'"data\new\trål.csv"', r'"data\\new\\trål.csv"', r"'data\new\trål.csv'"]
)
def test_as_windows_saves_it(project, encoding, path):
    text = f'name = "Île"\r\n[data]\r\nfile = {path}\r\n[model]\r\n'
    analysis = load_analysis(project.add("a.toml", text.encode(encoding)))
    assert (analysis.name, analysis.data.file[0].path) == (
        "Île",
        project.folder / "data/new/trål.csv",
    )


def test_a_column_and_its_role_are_one_term(project):
    text = DATA + '[columns]\nvessel = "Vessel_No"\n[model]\nformula = "Year + Vessel_No + vessel"'
    assert str(load_analysis(project.add("a.toml", text)).model.formula) == "year + vessel"


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        (DATA + '[model]\nformla = "year"', ["'formla' in [model]", "Perhaps you meant 'formula'"]),
        (DATA + "[modle]", ["Perhaps you meant 'model'"]),
        (DATA + "[model]\ncreep = 0.02", ["belongs under [power]"]),
        (DATA + '[model]\nfamily = "gama"', ["[model] family", "'gamma'"]),
        (DATA + '[model]\n[columns]\nvesel = "V"', ["'vessel'"]),
        (DATA + '[model]\n[select]\nmin_years = "five"', ["[select] min_years", "whole number"]),
        (DATA + "[power]\ncreep = 2", ["[power] creep", "0.02"]),
        (DATA + '[power]\ncreep = 0.02\nabundance = "s.csv"', ["exactly one"]),
        (DATA + "[tuning]\ntiming = [0.5, 0.1]", ["[tuning] timing"]),
        (DATA + "[tuning]\ntiming = [0.5]", ["2 values"]),
        (DATA + "[model]\nfamily = “gamma”", ["line 4", "straight quotes"]),
        (DATA + '[model]\nformula = "y ~ year +"', ["[model] formula", "a column name"]),
        (DATA + '[model]\n[derive]\nx = "sqr(kw)"', ["[derive] x", "'sqrt'"]),
        (DATA + '[model]\n[columns]\ncpue = "a"\ncatch = "b"', ["both cpue and catch"]),
        (DATA + '[model]\nformula = "y ~ year"\n[columns]\neffort = "h"', ['cpue = "y"']),
        (DATA + '[model]\nformula = "logCPUE ~ year"', ["exp(logCPUE) ~"]),
        (DATA + '[model]\nformula = "catch > 5 ~ year"', ["I(catch > 0)"]),
        (DATA + '[power]\nindex_vessels = "A"\nformula = "y ~ year"', ["[power] formula"]),
        (
            DATA + '[model]\nformula = "year + (1 | ya)"\n[derive]\nya = "paste(year, area)"',
            ["(1 | year:area)"],
        ),
        (DATA + "[partial_f]", ["needs assessment"]),
        (DATA + '[model]\n[columns]\ncatch = "x"\neffort = "X"', ["same column"]),
        ('[data]\nfile = ["a.csv", "./a.csv"]\n[model]', ["only once"]),
        ('[data]\nfile = [{ file = "a", sheet = 1 }, { file = "a", sheet = "1" }]', ["only once"]),
        pytest.param(DATA + f"[model]\nbase_year = {10**400}", ["too large a number"], id="huge"),
        ("[model]", ["no [data] section"]),
        (DATA, ["nothing to run"]),
        (
            DATA + "[model]\n[power]\ncreep = 0\n[fleets.A]\nmodel = false\n[fleets.B]",
            ["[fleets.A]", "power = false"],
        ),
        (DATA + '[depletion]\n[report]\nprevious = "old"', ["[report] previous", "Add [model]"]),
        (XSA + '[report]\nlandings = "l.csv"', ["[report] landings", "Add [data]"]),
    ],
)
def test_refusals(project, text, phrases):
    with refused("a.toml: ", *phrases):
        load_analysis(project.add("a.toml", text))


@pytest.mark.parametrize(
    "where", [r""" "grepl('^\\d', area) & x > min.depth" """, r""" 'grepl("^\d.old", area)' """]
)
def test_the_backslash_of_a_pattern_is_not_that_of_a_path(project, where):
    analysis = load_analysis(project.add("a.toml", f"{DATA}where = {where}\n[model]"))
    assert r"^\d" in analysis.data.where.text


def test_a_named_model_brings_the_default_one(project):
    analysis = load_analysis(project.add("a.toml", DATA + "[depletion]\n[models.b]"))
    assert analysis.model.family == "gamma"


def test_area_weights_are_inherited_unless_a_model_has_only_main_effects(project):
    text = DATA + '[model]\nformula = "year * area"\narea_weights = { a = 2, b = 1 }\n'
    text += '[models.plain]\nformula = "year + area"\n[models.mixed]\nformula = "year + (1 | year:area)"'
    models = load_analysis(project.add("a.toml", text)).models
    assert (models["plain"].area_weights, models["mixed"].area_weights) == (None, {"a": 2, "b": 1})


def test_an_empty_list_is_recorded_where_it_overrides_a_default(project):
    settings = as_written(load_analysis(project.add("a.toml", DATA + "[space]\nhabitat = []")))
    assert settings["space"]["habitat"] == [] and "join" not in settings["data"]
