"""How would the forecasts have fared? Replays a test, with every cell cut at each moment."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.base.progress import progress_bar
from battbench.base.tables import records
from battbench.cell import AXES, Cell
from battbench.data.cyclers.folder import CellReading, read_cells
from battbench.errors import TooYoungError, UserError, check_cell_names, check_count, name_some
from battbench.evaluation.metrics import judged
from battbench.models.distribution import LEVEL, check_level
from battbench.prediction.forecast import load_model, predict_life
from battbench.prediction.predictor import Predictor
from battbench.training.threads import threads_for

_FORECAST_COLUMNS = ["id", "cycle", "cycle_life", "lower", "upper", "trust"]
_MOST_MOMENTS = 8
_REPLAYED_SHARE = 0.8
"""By default, the replay stops when this share of the records have."""


@dataclass(frozen=True)
class Backtest:
    """
    Attributes:
        forecasts: a row for each cell that was running at each moment: `id`, `cycle`,
            `cycle_life`, `lower`, `upper` and `trust`; its `measured_life` if it has ended since,
            and the `last_cycle` of its record; and whether the interval `held`, if that is known.
        moments: a row for each `cycle`: the cells `running`, those that have `ended` since, and
            those that run on and have `outlived` their interval. `untrusted` counts
            the answers of the grade `no`, which are scored too. `mape` and `bias` are in percent
            of the ended cells' lives, `coverage` is the share held of ended and outlived, and
            `width` is the median interval over its forecast.
        cells: the cells as they are now.
        axis: what `cycle` counts.
    """

    forecasts: pd.DataFrame
    moments: pd.DataFrame
    cells: list[Cell]
    level: float
    axis: str
    notes: list[Note]

    def to_dict(self) -> dict[str, Any]:
        """What `backtest --json` holds."""
        return {
            "forecasts": records(self.forecasts),
            "moments": records(self.moments),
            "level": self.level,
            "axis": self.axis,
            "notes": [note.to_dict() for note in self.notes],
        }


def backtest(
    cells: str | Path | Sequence[Cell | CellReading],
    at: int | Sequence[int] | None = None,
    *,
    model: str | Path | Sequence[Predictor] | None = None,
    level: float = LEVEL,
    trust_code: bool = False,
    **options: Any,
) -> Backtest:
    """Forecast each cell as it stood at some cycles, with the others as they then stood.

    Args:
        cells: the folder or file of a test, or its cells.
        at: the cycles at which to cut it; by default up to eight round ones.
        model: as for `predict`. One that takes no references gets none.
        level: the share of lives that an interval should hold.
        options: for a path, those of `read_cells`.
    """
    check_level(level)
    if isinstance(cells, str | Path):
        reading = read_cells(cells, **options)
        reading.report_problems()
        cells = reading.found
    elif options:
        raise TypeError(f"{name_some(options)} is for reading a path, and cells were given")
    sources = {one.cell if isinstance(one, CellReading) else one: one for one in cells}
    sources = {cell: source for cell, source in sources.items() if cell.last_cycle}
    axis = _shared_axis(list(sources))
    moments = _round_moments(list(sources)) if at is None else _given_moments(at)
    model = model or "general"
    predictors = load_model(model, trust_code) if isinstance(model, str | Path) else model

    rows, refused = [], dict[str, str]()
    with progress_bar("Replaying", len(moments)) as advance, threads_for(large=False):
        for cycle in moments:
            then = {cell: source.until(cycle) for cell, source in sources.items()}
            found, refusals = _forecasts_at(cycle, then, predictors, level)
            rows += found
            refused |= refusals
            advance(1)
    if refused and not rows:
        raise UserError(next(iter(refused.values())))
    if not rows:
        raise UserError(
            f"No cell was running, and old enough to forecast, at {name_some(map(str, moments))}. "
            f"The longest record has {max(cell.last_cycle for cell in sources)} {AXES[axis]}."
        )
    forecasts = _with_outcomes(pd.DataFrame(rows))
    scores = [{"cycle": cycle, **_scores(own)} for cycle, own in forecasts.groupby("cycle")]
    notes = _notes(list(sources), forecasts, moments)
    if refused:
        text = f"Not forecast, and not scored: {name_some(refused)}. {next(iter(refused.values()))}"
        notes.insert(0, Note.warning("not_forecast", text))
    return Backtest(forecasts, pd.DataFrame(scores), list(sources), level, axis, notes)


def _forecasts_at(
    cycle: int, then: dict[Cell, Cell], model: Sequence[Predictor], level: float
) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """The forecasts, and why any were refused. `then` has each cell as it stood at `cycle`."""
    references = [cell for cell in then.values() if cell.last_cycle and model[0].sees_whole_records]
    rows, refused = [], {}
    for now, cell in then.items():
        if not cell.censored or not cell.last_cycle or now.last_cycle < cycle:
            continue
        try:
            forecast = predict_life(cell, model, references, level)
        except TooYoungError:
            continue
        except UserError as error:
            refused[cell.id] = str(error)
            continue
        row = vars(forecast) | {"cycle": cycle}
        outcome = {"measured_life": now.cycle_life or np.nan, "last_cycle": now.last_cycle}
        rows.append({name: row[name] for name in _FORECAST_COLUMNS} | outcome)
    return rows, refused


def _with_outcomes(forecasts: pd.DataFrame) -> pd.DataFrame:
    known = judged(
        forecasts.assign(truth=forecasts["measured_life"], survived=forecasts["last_cycle"])
    )
    held = known["truth"].between(known["lower"], known["upper"]).astype("boolean")
    return forecasts.assign(held=held).astype({"measured_life": "Int64"})


def _scores(forecasts: pd.DataFrame) -> dict[str, float]:
    life, held = forecasts["measured_life"].astype(float), forecasts["held"].astype(float)
    error = 100 * (forecasts["cycle_life"] / life - 1)
    return {
        "running": len(forecasts),
        "ended": int(life.notna().sum()),
        "outlived": int((life.isna() & held.notna()).sum()),
        "untrusted": int((forecasts["trust"] == "no").sum()),
        "mape": error.abs().mean(),
        "bias": error.mean(),
        "coverage": held.mean(),
        "width": ((forecasts["upper"] - forecasts["lower"]) / forecasts["cycle_life"]).median(),
    }


def _shared_axis(cells: Sequence[Cell]) -> str:
    if not cells:
        raise UserError("There is no cell with a discharge to replay.")
    check_cell_names(cell.id for cell in cells)
    by_step = {cell.record.step: cell for cell in cells}
    if len(by_step) > 1:
        kinds = " and ".join(f"{cell.id} in {step}s" for step, cell in by_step.items())
        raise UserError(f"Cells cannot be cut at one age, with {kinds}. Replay each kind apart.")
    return Counter(cell.record.axis for cell in cells).most_common(1)[0][0]


def _given_moments(at: int | Sequence[int]) -> list[int]:
    moments = np.atleast_1d(at).tolist()
    for cycle in moments:
        check_count("Each cycle to cut at", cycle)
    return sorted(set(moments))


def _round_moments(cells: Sequence[Cell]) -> list[int]:
    ends = [min(cell.cycle_life or cell.last_cycle, cell.last_cycle) for cell in cells]
    start, stop = (
        min(int(cell.record.cycle[0]) for cell in cells),
        np.quantile(ends, _REPLAYED_SHARE),
    )
    steps = (digits * 10**power for power in range(9) for digits in (10, 20, 25, 50))
    step = next(step for step in steps if stop - start <= step * (_MOST_MOMENTS + 1))
    return list(range(step * (start // step + 1), int(np.ceil(stop)), step)) or [int(stop)]


def _notes(cells: Sequence[Cell], forecasts: pd.DataFrame, moments: Sequence[int]) -> list[Note]:
    notes, step = [], cells[0].record.step
    if skipped := sorted(set(moments) - set(forecasts["cycle"])):
        at = name_some(map(str, skipped))
        text = f"No cell was running, and old enough to forecast, at {step} {at}."
        notes.append(Note.info("moments_skipped", text))
    running = sum(cell.censored for cell in cells)
    if running == len(cells):
        text = "No cell has ended, so there is no error yet. Only a miss can show so far."
        notes.append(Note.warning("none_ended", text))
    elif running:
        text = (
            f"{running} of {len(cells)} cells are still running. Those that have ended are the "
            "short-lived ones, so the forecasts look longer, and their intervals worse, than they "
            "may at the end."
        )
        notes.append(Note.warning("still_running", text))
    ended = (cell for cell in cells if not cell.censored)
    if doubted := [c.id for c in ended if any(note.severity == "critical" for note in c.notes)]:
        text = f"The measured life of {name_some(doubted)} is in doubt: see battbench inspect."
        notes.append(Note.warning("life_in_doubt", text))
    if any(cell.simulated for cell in cells):
        notes.append(Note.info("simulated", "These cells are simulated."))
    text = "Cells of one test share their errors, so their intervals tend to hold or miss together."
    return [*notes, Note.info("shared_errors", text)]
