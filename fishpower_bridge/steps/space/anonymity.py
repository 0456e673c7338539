"""What `anonymise` must withhold of places, or warn of, outside the maps."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from ...errors import count
from .maps import MIN_VESSELS


def without_surfaces(
    tables: Mapping[str, pd.DataFrame], axes: Collection[str]
) -> dict[str, pd.DataFrame]:
    """A smooth of position is drawn near the records, and so shows where one vessel fished."""
    kept = dict(tables)
    if (curves := kept.pop("smooth_curves", None)) is not None:
        is_map = curves[["x_name", "y_name"]].isin(list(axes)).all(axis=1)
        if not is_map.all():
            kept["smooth_curves"] = curves[~is_map].reset_index(drop=True)
    return kept


def notes_on_rare_areas(records: pd.DataFrame, areas: Collection[str]) -> Iterator[str]:
    for name in areas if "vessel" in records else ():
        vessels = records.groupby([name, "year"], observed=True)["vessel"].nunique()
        if rare := vessels[vessels < MIN_VESSELS].index.get_level_values(name).nunique():
            yield (
                "anonymise leaves out cells from the maps, but the model's tables show every "
                f"{name}, with {count(rare, 'level')} that fewer than {MIN_VESSELS} vessels "
                f"fished in some year. Before sharing them, merge those or take {name} out of the "
                "formula."
            )
