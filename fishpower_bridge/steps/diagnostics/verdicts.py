"""What a check says."""

from ...models.model import Model

Check = tuple[str, bool, str]  # its name, whether it passed, and its finding
NOT_TESTED = "Not tested"


def untested(name: str, reason: str) -> Check:
    return name, True, f"{NOT_TESTED}: {reason}."


def the_formula(model: Model) -> str:
    """Where a remedy's term belongs."""
    return "both formulas" if model.spec.presence else "the formula"
