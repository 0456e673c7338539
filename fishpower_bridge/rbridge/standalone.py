"""A folder from which R alone reproduces the index."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ..arrays import Array
from ..formats.csv import write_csv
from ..resources import resource
from ..steps.index.standardise import Standardisation
from .case import write_table
from .penalised.translate import PenalisedTranslation
from .translate import Translation

_SCRIPTS = (
    "reproduce.R",
    "model.R",
    "cells.R",
    "design.R",
    "densities.R",
    "families.R",
    "glm.R",
    "lme.R",
    "mixed.R",
    "sparse.R",
    "index.R",
    "optimum.R",
    "roles.R",
    "population.R",
    "predict.R",
)


def _write_as_text(folder: Path, name: str, columns: Mapping[str, Array]) -> None:
    write_table(folder, name, pd.DataFrame(columns))


def write_r_folder(result: Standardisation, folder: Path) -> None:
    folder.mkdir()
    translation = Translation(result.model, result.options)
    settings = {}
    if result.model.laplace_fits:
        terms = PenalisedTranslation(translation, folder, _write_as_text)
        settings["parts"] = terms.parts(result.model, errors=True, refit=True)
    translation.write(folder, settings, _write_as_text)
    write_csv(translation.key(), folder / "levels.csv")
    scripts = resource("r_reference")
    for name in _SCRIPTS:
        shutil.copyfile(scripts / name, folder / name)
    shutil.copytree(scripts / "penalised", folder / "penalised", copy_function=shutil.copyfile)
