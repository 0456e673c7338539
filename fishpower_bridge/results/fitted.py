"""The file of `fishpower run --fitted`, which holds the catch of every record."""

from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..formats.csv import write_csv
from ..models.fitted import fitted_table
from ..threads import single_thread
from .disk import explain
from .results import Results


def write_fitted(results: Results, path: Path) -> None:
    tables = [table for one in results.fleets.values() if (table := _of_fleet(one)) is not None]
    if not tables:
        raise InputError("--fitted needs a model of CPUE. Add a [model] section.")
    try:
        write_csv(pd.concat(tables, ignore_index=True), path)
    except OSError as error:
        raise InputError(explain(error, path)) from None


def _of_fleet(results: Results) -> pd.DataFrame | None:
    main, fleet = results._found.main, results._found.fleet
    if main is None or fleet is None:
        return None
    with single_thread():
        table = fitted_table(main.model)
    origin, records = fleet.records.origin, table.index.to_numpy()
    where = {"fleet": results.name, "file": origin.files[records], "row": origin.rows[records]}
    return pd.DataFrame(where).join(table.reset_index(drop=True))
