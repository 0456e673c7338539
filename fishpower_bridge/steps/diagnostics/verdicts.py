"""The outcome of one diagnostic check."""

from dataclasses import dataclass

from ...models.model import Model

NOT_TESTED = "Not tested"


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool  # true unless it failed, so also true if it was not tested
    finding: str
    tested: bool = True

    @property
    def status(self) -> str:
        return ("passed" if self.passed else "failed") if self.tested else "not tested"


def untested(name: str, reason: str) -> Check:
    return Check(name, True, f"{NOT_TESTED}: {reason}.", tested=False)


def the_formula(model: Model) -> str:
    """Name the formula to which a suggested term should be added."""
    return "both formulas" if model.spec.presence else "the formula"
