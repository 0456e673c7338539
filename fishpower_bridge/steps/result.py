"""What the results of all methods have in common."""

from dataclasses import dataclass, field, fields

import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """Every DataFrame field is a table. One that does not apply is None."""

    warnings: tuple[str, ...] = field(default=())

    def tables(self) -> dict[str, pd.DataFrame]:
        values = {f.name: getattr(self, f.name) for f in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}
