"""Many cells' forecasts as a table, with a row for each cell."""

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
