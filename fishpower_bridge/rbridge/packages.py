"""The R packages that a check will probably need, judged before any record is read."""

from ..config.analysis import Analysis

# A smaller logbook is usually fitted whole by glm or lme, which load quickly.
_LARGE_BYTES = 500_000


def likely_packages(analysis: Analysis, input_bytes: int) -> list[str]:
    model = analysis.model
    if model and any(
        f.smooths or len(f.random) > (model.family == "lognormal") for f in model.formulas
    ):
        return ["Matrix"] if model.method == "ml" else ["Matrix", "mgcv"]
    return ["Matrix"] if input_bytes > _LARGE_BYTES else []
