"""The document and the revision, for analyses from the generator."""

import re

import lxml.html
import numpy as np
import pytest

import fishpower_bridge as fp
from benchmarks.analyses import settings  # noqa: F401  (which fills SETTINGS)
from benchmarks.analyses.plan import SETTINGS, draw


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_the_recorded_settings_give_the_same_index_and_the_page_is_whole(
    seed, tmp_path, unrendered
):
    plan = draw(seed)
    if not plan.has("previous"):
        SETTINGS["previous"].apply(plan, np.random.default_rng(seed))
    try:
        results = fp.run(plan.write(tmp_path)[0], r_check="off")
    except fp.InputError as error:
        if (tmp_path / "previous").exists():
            raise
        pytest.skip(f"the analysis is refused: {error}")
    for fleet in results.fleets.values():
        assert plan.has("anonymise") or "unsplit" not in fleet.revision, fleet.notes
        assert fleet.revision.iloc[:, 3:].abs().max(axis=None) < 1e-5
        assert fleet.revised_records.empty
    results.write(tmp_path / "out")
    text = lxml.html.parse(tmp_path / "out/report.html").find("body").text_content()
    assert not re.findall(r"\b(?:nan|None|inf)\b|[\ue000-\ue003]|\(\)", text)
