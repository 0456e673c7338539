"""Pseudonyms for vessels, given before anything is fitted so that no result ever holds a name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..arrays import label
from ..errors import reworded
from ..reading.cells import header_key
from ..reading.labels import fold

WITHHELD = "(withheld)"
TELLING_KEYS = {"derive", "where", "index_vessels", "vessel"}  # whose values may name a vessel


@dataclass(frozen=True)
class Pseudonyms:
    """A map from vessel names to pseudonyms. An empty one changes nothing."""

    names: dict[str, str] = field(default_factory=dict)
    telling: tuple[str, ...] = ()  # the keys of derived columns that may hold the names too

    @classmethod
    def of(cls, records: pd.DataFrame, notes: list[str]) -> "Pseudonyms":
        """Number the vessels by a hash of their totals, which no list of names can reproduce."""
        if "vessel" not in records:
            notes.append(
                "Nothing was anonymised, because no column has the role vessel. If one holds "
                "vessel names, say so under [columns]."
            )
            return cls()
        totals = records.groupby("vessel", observed=False)[["catch", "effort"]].sum()
        digests = pd.util.hash_pandas_object(totals.astype("float32"), index=False)
        ranked = digests.sort_values(kind="stable").index
        width = len(str(len(ranked)))
        return cls({str(name): f"Vessel-{i:0{width}}" for i, name in enumerate(ranked, 1)})

    def hide(self, records: pd.DataFrame) -> pd.DataFrame:
        if not self.names:
            return records
        for name in records.select_dtypes("category"):
            if header_key(name) in self.telling:
                numbers = [str(i + 1) for i in range(len(records[name].cat.categories))]
                records = records.assign(**{name: records[name].cat.rename_categories(numbers)})
        return records.assign(vessel=records["vessel"].cat.rename_categories(self.names))

    def name(self, vessel: str) -> str:
        if not self.names:
            return vessel
        return next((new for old, new in self.names.items() if fold(old) == fold(vessel)), WITHHELD)

    def in_values(self, values: Mapping[Any, Any] | None) -> dict[Any, Any] | None:
        """Values by column, as the hidden records would have them."""
        if values is None:
            return None
        hides = {"vessel"} if self.names else set()
        return {key: self.name(label(v)) if key in hides else v for key, v in values.items()}

    def scrub_note(self, note: str) -> str:
        """Remove quoted values from a message, since any column may hold vessel names."""
        return reworded(note, re.sub(r"'.*'", WITHHELD, note)) if self.names else note

    def scrub_settings(self, settings: Any, key: str = "") -> Any:
        if not self.names or key == "columns":
            return settings
        if key == "derive":
            return dict.fromkeys(settings, WITHHELD)
        if isinstance(settings, dict):
            return {name: self.scrub_settings(value, name) for name, value in settings.items()}
        if key == "missing" and isinstance(settings, list):  # a vessel may be listed as unknown
            return [code if re.fullmatch(r"-[\d.]+|NA", code) else WITHHELD for code in settings]
        if isinstance(settings, list):
            return [self.scrub_settings(value, key) for value in settings]
        if key in ("index_vessels", "vessel"):
            return self.name(settings)
        return WITHHELD if key == "where" else settings
