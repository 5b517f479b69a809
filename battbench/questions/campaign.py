"""Many cells' forecasts as tables: a row for each cell, and one for each group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from battbench.prediction.answer import Forecast
from battbench.prediction.moments import EARLIER_SHARES

_NOT_COLUMNS = ("curve", "earlier", "notes", "distribution")
_EARLIER_FIELDS = ("cycle", "cycle_life", "lower", "upper")


def campaign_table(forecasts: Sequence[Forecast]) -> pd.DataFrame:
    """The fields of each forecast but its curve. `faded_25_*` are those of an earlier forecast."""
    rows = []
    for forecast in forecasts:
        row = {key: value for key, value in vars(forecast).items() if key not in _NOT_COLUMNS}
        row["notes"] = " ".join(dict.fromkeys(note.code for note in forecast.notes))
        row |= {"warnings": " ".join(forecast.warnings), "references": len(forecast.references)}
        by_share = {earlier.faded: earlier for earlier in forecast.earlier}
        for share in EARLIER_SHARES:
            for name in _EARLIER_FIELDS:
                row[f"faded_{100 * share:.0f}_{name}"] = getattr(by_share.get(share), name, np.nan)
        rows.append(row)
    return pd.DataFrame(rows)


def group_table(forecasts: Sequence[Forecast]) -> pd.DataFrame:
    """Lives by group, the longest first; empty unless the cells are in two groups or more."""
    cells = campaign_table(forecasts)
    if cells["group"].nunique() < 2:
        return pd.DataFrame()
    groups = cells.groupby("group").agg(
        cells=("id", "size"),
        ended=("reached_end_of_life", "sum"),
        median_life=("cycle_life", "median"),
        median_lower=("lower", "median"),
        median_upper=("upper", "median"),
        shortest=("cycle_life", "min"),
        longest=("cycle_life", "max"),
        most_remaining=("remaining_cycles", "max"),
    )
    return groups.sort_values("median_life", ascending=False).reset_index()
