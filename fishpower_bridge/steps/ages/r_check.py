"""Each age's fit and level, and the way from the records' catches to the text of tuning.txt."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

from ...config.analysis import Analysis
from ...formats.lowestoft.fleet import Fleet
from ...rbridge.case import (
    Question,
    expected,
    write_columns,
    write_series,
    write_settings,
    write_table,
)
from ...rbridge.compare import tuning_values
from ...rbridge.model import ModelCase
from ..index.standardise import Standardisation
from ..power.annual import FishingPower
from .index import Age, IndicesAtAge
from .numbers import AtAge


@dataclass(frozen=True)
class AgeCase:
    """One age's model, which R fits independently, and the level of its index."""

    age: Age

    def ask(self, folder: Path, may_subset: bool) -> Question:
        question = ModelCase.of(self.age.fit).ask(folder, may_subset)
        if question.subset or question.script not in ("model.R", "penalised.R"):
            return replace(
                question, unverified=[*question.unverified, "the level of each age's index"]
            )
        python = question.python
        index = python[(python["quantity"] == "index") & (python["part"] == "")]
        tolerance = np.maximum(index["relative"], index["absolute"] / index["python"]).max()
        return replace(
            question,
            script="age.R",
            python=pd.concat([python, expected("level", self.age.level, relative=tolerance)]),
            checked=[*question.checked, "its level"],
        )


@dataclass(frozen=True)
class AgesCase:
    """R starts from the main model's records, and from each age's series and level."""

    NAME: ClassVar[str] = "index at age"

    analysis: Analysis
    main: Standardisation
    aged: AtAge
    result: IndicesAtAge
    power: FishingPower | None
    tuning: Fleet
    text: str = ""

    def ask(self, folder: Path, may_subset: bool) -> Question:
        settings, tuning, power = self.analysis.ages, self.analysis.tuning, self.power
        assert settings
        data, key = self.main.model.data, self.aged.key
        names = settings.grades or settings.by_age.values()
        columns = {f"catch{i}": data.frame[name] for i, name in enumerate(names, 1)}
        columns |= {
            name: data.frame[name] for name in ("year", "quarter", "catch") if name in data.frame
        }
        arrays = {name: column.to_numpy(float) for name, column in columns.items()}
        write_columns(folder, "records", arrays | {"effort": data.exposure})
        if key is not None:
            write_table(folder, "key", key.assign(grade=key["grade"] + 1))
        for number, age in self.result.ages.items():
            write_series(folder, f"age-{number}", age.series)
        if power:
            write_series(folder, "power", power.series)
        (folder / "tuning.txt").write_bytes(self.text.encode())
        is_linear = self.analysis.power and self.analysis.power.trend == "linear"
        write_settings(
            folder,
            catches=len(names),
            unsampled=settings.unsampled,
            column_ages=list(settings.by_age),
            plus_group=self.aged.plus_group,
            years=list(self.tuning.years),
            levels={str(number): age.level for number, age in self.result.ages.items()},
            base_year=power.base_year if power else None,
            scatter=power.slope.scatter if is_linear and power and power.slope else 0,
            creep=self.analysis.power and self.analysis.power.creep,
            creep_sd=self.analysis.power and self.analysis.power.creep_sd,
            tuned_ages=tuning.ages,
            timing=tuning.timing,
            missing=tuning.missing,
        )
        return Question(
            "ages.R",
            pd.concat([*self._values(), *tuning_values(self.tuning, tuning.missing)]),
            checked=["the numbers at age", "the indices", "limits", "consistency", "tuning.txt"],
            unverified=["the reading of the age key"] * (key is not None),
            builds_on=[f"age {number}" for number in self.result.ages],
        )

    def _values(self) -> Iterator[pd.DataFrame]:
        table = self.result.index_at_age
        cells = [f"{row.year} age {row.age}" for row in table.itertuples()]
        for column in table.columns.drop(["year", "age"]):
            floor = 1e-7 * column.endswith("se_log")
            yield expected(column, table[column], cells, part="at age", absolute=floor)
        for number, age in self.result.ages.items():
            data = age.fit.model.data
            sums = pd.Series(data.amount).groupby(data.years).sum()
            yield expected("fitted_numbers", sums, [f"{year} age {number}" for year in sums.index])
        if len(pairs := self.result.consistency):
            for form in ("nominal", "standardised", "corrected"):
                yield expected("consistency", pairs[form], pairs["age"], part=form, absolute=1e-7)
