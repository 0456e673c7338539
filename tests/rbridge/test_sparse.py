"""R's check of all the records, where its own glm and lme get only a subset."""

from dataclasses import replace

import numpy as np
import pytest

from fishpower_bridge import standardise
from fishpower_bridge.rbridge import subset, translate
from fishpower_bridge.rbridge.check import ModelCase, check_against_r

MIXED = {
    "slopes": ("year + area + depth + (1 + depth | vessel)", {}),
    "ar1": ("year + area + (1 | vessel) + (0 + depth | vessel)", {"correlation": "ar1"}),
    "arma": ("year + area + (1 | vessel)", {"correlation": "arma11", "method": "ml"}),
    "clusters": ("year + (1 | vessel)", {"correlation": "arma11", "cluster": "vessel"}),
}
FIXED = {
    "aliased": "year + vessel + factor(hp) + hp + I(hp^2) + area:depth",
    "no intercept": "0 + year + area:month + poly(depth, 2):area",
    "ill-conditioned": "year + vessel + I(depth + 2000) + I((depth + 2000)^2)",
    "far from its origin": "year + depth + I((depth + 1e4)^2)",
}


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(subset, "_REFIT", 0)
    monkeypatch.setattr(subset, "_REFIT_SUBSET", 0.004)


class OffOptimum(ModelCase):
    """R is given a variance that is a half too large."""

    def ask(self, folder, may_subset):
        vector = translate._vector
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(translate, "_vector", lambda x: vector(np.multiply(x, 1.5)))
            return super().ask(folder, may_subset)


def test_all_the_records_are_verified_and_a_fault_outside_the_subset_is_caught(fleet):
    records = fleet.assign(
        hp=100 * fleet["vessel"].str[1:].astype(int) % 700, w=1 + fleet.index % 3
    )
    fits = {name: standardise(records, formula) for name, formula in FIXED.items()}
    for name, (formula, options) in MIXED.items():
        fits[name] = standardise(records, formula, family="lognormal", weights="w", **options)
    cases = {name: ModelCase.of(fit) for name, fit in fits.items()}

    plain = ModelCase.of(standardise(records, "year + vessel + month + area"))
    unseen = np.setdiff1d(records.index, subset.subset_to_refit(plain.model, None).rows)[0]
    data = plain.model.data
    data = replace(data, amount=data.amount * (1 + 0.01 * (records.index == unseen)))
    faults = {
        "record": replace(plain, model=replace(plain.model, data=data)),
        "variance": OffOptimum.of(standardise(records, "year + (1 | vessel)", family="lognormal")),
    }
    check = check_against_r(cases | faults)
    wrong = check.values.query("not agree")
    assert set(wrong["stage"]) == set(faults) and set(wrong["part"]) == {""}, wrong
    assert "gain" in set(wrong.query("stage == 'variance'")["quantity"])
    n = check.values.query("quantity == 'n'").pivot(index="stage", columns="part", values="r")
    assert len(n) == len(cases | faults) and (n[""] == 600).all() and (n["subset"] < 600).any()
    assert "Its lme refitted" in check.message and "Its glm refitted" in check.message


def test_the_setting_asks_for_the_full_refit(fleet):
    case = ModelCase.of(standardise(fleet, "year + vessel"))
    check = check_against_r({"m": case}, may_subset=False)
    assert check.status == "agree" and "sparse" not in check.message
    assert set(check.values["part"]) == {""}
