from fishpower_bridge.simulate.fleet import Scenario, simulate_fleet
from tests.helpers import close, refused

SELECTED = 'stepwise = "deviance"\nmin_gain = 0.5'


def test_the_selected_model_is_fitted_as_if_it_had_been_written(project):
    records = simulate_fleet(Scenario(vessels=6, years=4, records=300, family="tweedie"), 1).records
    model = '[model]\nfamily = "tweedie"\ndiagnostics = false\nformula = "{} + (1 | vessel)"\n'
    selected = project.run(records, model.format("year + area + month") + SELECTED)
    written = project.run(records, model.format("year"))
    close(selected.fit["tweedie_power"], written.fit["tweedie_power"])
    close(selected.index, written.index)


def test_a_constant_catch_rate_is_refused(project, fleet):
    with refused("the same catch rate"):
        project.run(fleet.assign(catch=fleet["effort"]), f"[model]\n{SELECTED}")


def test_a_quasi_likelihood_with_random_terms_is_selected_by_deviance(project, fleet):
    fleet["idle"] = fleet.index % 7
    fleet.loc[fleet["area"] == "A1", "catch"] *= 2
    model = '[model]\nfamily = "quasipoisson"\ndiagnostics = false\nstepwise = "deviance"\n'
    mixed = project.run(fleet, model + 'formula = "year + area + idle + (1 | vessel)"')
    fixed = project.run(fleet, model + 'formula = "year + area + idle"')
    assert mixed.fit["formula"] == "year + area + (1 | vessel)"
    close(mixed.stepwise["explained"], fixed.stepwise["explained"])
