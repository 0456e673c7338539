"""A folder from which R alone reproduces the index."""

import shutil
from pathlib import Path

from ..formats.csv import write_csv
from ..resources import resource
from ..steps.index.standardise import Standardisation
from .penalised.translate import PenalisedTranslation
from .translate import Translation

_SCRIPTS = (
    "reproduce.R",
    "model.R",
    "design.R",
    "densities.R",
    "families.R",
    "glm.R",
    "lme.R",
    "index.R",
    "optimum.R",
    "roles.R",
    "population.R",
    "predict.R",
)


def write_r_folder(result: Standardisation, folder: Path) -> None:
    folder.mkdir()
    translation = Translation(result.model, result.options)
    settings = {}
    if result.model.laplace_fits:
        terms = PenalisedTranslation(translation, folder)
        settings["parts"] = terms.parts(result.model, errors=True, refit=True)
    translation.write(folder, settings)
    write_csv(translation.key(), folder / "levels.csv")
    scripts = resource("r_reference")
    for name in _SCRIPTS:
        shutil.copyfile(scripts / name, folder / name)
    shutil.copytree(scripts / "penalised", folder / "penalised", copy_function=shutil.copyfile)
