"""mgcv's settings for how smooth the smooths are."""

from dataclasses import dataclass

from ..errors import InputError, listing

GCV = "GCV.Cp"
# bam()'s "fREML" is a faster way to the criterion of "reml".
METHODS = ("reml", "ml", GCV, "fREML")


@dataclass(frozen=True)
class Smoothing:
    """`gcv` and `gamma` take the place of plain REML. A refit by ML does without them."""

    gcv: bool = False
    select: bool = False  # whether each smooth's straight lines are penalised too
    gamma: float = 1.0  # the records count as this many times fewer, which gives smoother curves

    @property
    def is_plain(self) -> bool:
        return not self.gcv and self.gamma == 1


def read_method(method: str, select: bool, gamma: float) -> tuple[bool, Smoothing]:
    """Whether the fixed effects are integrated out, as in REML, and the other settings."""
    name = {known.lower(): known for known in METHODS}.get(str(method).lower())
    if name is None:
        raise InputError(f"method cannot be '{method}'. It must be one of {listing(METHODS)}.")
    if not 0 < gamma < 1000:
        raise InputError(f"gamma must lie between 0 and 1000, and is {gamma}. mgcv suggests 1.4.")
    if name == "ml" and gamma != 1:
        raise InputError(
            'gamma is a setting of mgcv, and method = "ml" is the likelihood of glmmTMB, which has '
            'no gamma. Choose method = "reml" or "GCV.Cp". Either gives a slightly different fit.'
        )
    return name != "ml", Smoothing(name == GCV, select, gamma)
