"""Which of R, rpy2 and R's packages are installed, and how to install the rest.

Only the standard library is used, so that set-up can ask which rpy2 to install.
"""

import sys
from collections.abc import Callable
from importlib import metadata

from ..resources import resource
from .process.find import find_rscript
from .process.launch import RFailed, run_script, run_through_rpy2
from .process.workspace import Workspace, workspace

_SECONDS = 60
_NEEDED_FOR = {
    "splines": "every check",
    "nlme": "mixed models",
    "MASS": "the negative binomial",
    "mgcv": "random effects, smooths and the Tweedie likelihood",
    "Matrix": "random effects and smooths",
}
_OPTIONAL = {"glmmTMB": 'a second check of random effects under method = "ml"'}
_INSTALL_R = (
    "Install R from r-project.org (Debian: apt-get install r-base-core r-recommended). If it is "
    "installed, put Rscript on the PATH or set R_HOME."
)


def r_versions(run: Callable[[str, Workspace, float], None] = run_script) -> dict[str, str]:
    with workspace() as space:
        run("doctor.R", space, _SECONDS)
        answer = space.folder / "versions.txt"
        if not answer.exists():
            raise RFailed("R gave no answer")
        return dict(line.split("=") for line in answer.read_text().splitlines())


def rpy2_requirement(r_version: str) -> str:
    """rpy2 3.6 calls R_getVar, which R has had since 4.5."""
    is_recent = [int(part) for part in r_version.split(".")[:2]] >= [4, 5]
    return "rpy2>=3.6" if is_recent else "rpy2==3.5.17"


def examine() -> list[str]:
    lines = [f"Python   {sys.version.split()[0]}", f"R code   {resource('r_reference')}"]
    try:
        versions = r_versions()
    except RFailed as error:
        verdict = "Runs will complete, but the R check will not run."
        return [
            *lines,
            f"R        {error}. {_INSTALL_R}",
            "rpy2     cannot start without R",
            "",
            verdict,
        ]
    lines.append(f"R        {versions['R']} at {find_rscript()}")
    transport = "rpy2"
    try:
        r_versions(run_through_rpy2)
        lines.append(f"rpy2     {metadata.version('rpy2')}, starts")
    except RFailed as error:
        transport = "Rscript"
        remedy = f'pip install "{rpy2_requirement(versions["R"])}"'
        lines.append(f"rpy2     cannot start ({error}). It is optional; for this R: {remedy}")
    for package, purpose in (_NEEDED_FOR | _OPTIONAL).items():
        need = "optional; it adds" if package in _OPTIONAL else "needed for"
        absent = f'missing, and {need} {purpose}. In R: install.packages("{package}")'
        lines.append(f"{package:<8} {versions[package] or absent}")
    return [*lines, "", f"The R check will run through {transport}."]
