"""R applies the creep and the rule itself, from the indices without creep and the settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...config.keys import keys_of
from ...rbridge.case import Question, expected, write_settings, write_table
from ...reading.source import Source
from ..scenarios.indices import AnnualIndex
from ..scenarios.method import Scenario
from .settings import Advice

_FACTORS = ("r", "f", "b", "trigger", "harvest_rate", "unconstrained", "advice")


@dataclass(frozen=True)
class AdviceCase:
    settings: Advice
    indices: Mapping[Scenario, AnnualIndex]
    lengths: pd.DataFrame | None
    catch: pd.DataFrame | None
    tables: Mapping[str, pd.DataFrame]

    def ask(self, folder: Path, may_subset: bool) -> Question:
        table = self.tables["advice"].set_index("scenario")
        scenarios = [s for s in self.indices if pd.notna(table.loc[s.name, "advice"])]
        base_year = next(iter(self.indices.values())).base_year
        is_combined = base_year is None  # and so its creep is not one rate from one year
        start = {s: Scenario(_word(s.name)) if is_combined else s for s in self.indices}
        forms = {own.form: self.indices[s].annual for s, own in start.items() if own.creep is None}
        write_table(folder, "indices", pd.concat(forms, names=["form"]).reset_index(0))
        for name, data in {"lengths": self.lengths, "catch": self.catch}.items():
            if data is not None:
                write_table(folder, name, data)
        keys = {key.name: getattr(self.settings, key.name) for key in keys_of(Advice)}
        write_settings(
            folder,
            **{k: bool(v) if isinstance(v, Source) else v for k, v in keys.items() if k != "fleet"},
            forms=[start[scenario].form for scenario in scenarios],
            rates=[start[scenario].creep or 0 for scenario in scenarios],
            scenarios=[_word(scenario.name) for scenario in scenarios],
            base_year=base_year or 0,
        )
        table = table.rename(index=_word)
        columns = {name: table[name].dropna() for name in _FACTORS}
        values = [expected(name, known, known.index) for name, known in columns.items()]
        if (indicator := self.tables.get("advice_lengths")) is not None:
            known = indicator.dropna()
            values.append(expected("mean_length", known["mean_length"], known["year"]))
        return Question(
            "advice.R",
            pd.concat(part for part in values if len(part)),
            checked=[f"the {self.settings.rule} rule"],
            unverified=["the reading of [advice] files"]
            * any(isinstance(value, Source) for value in keys.values())
            + ["the combined index of each scenario"] * is_combined,
        )


def _word(scenario: str) -> str:
    return scenario.replace(" ", "_")
