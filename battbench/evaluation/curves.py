"""Predicted curves beside measured ones, as rows that `metrics.score` can score."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from battbench.cell import Cell
from battbench.evaluation.metrics import ENSEMBLE
from battbench.targets.base import Target

CURVE_OUTPUTS = {"discharge_ah": "capacity_curve", "resistance_ohm": "resistance_curve"}
CURVE_COLUMNS = (
    "cell",
    "cycle",
    "fold",
    "part",
    "seed",
    "output",
    "at_cycle",
    "truth",
    "prediction",
)
POINTS = 40
MAX_SAMPLES_PER_CELL = 10


def curve_rows(target: Target, cell: Cell, encoded: np.ndarray, anchors: np.ndarray) -> list[dict]:
    """Columns of rows for one cell's samples, at evenly spread measured cycles up to its life."""
    blocks = []
    for sample in _spread(np.arange(len(anchors)), MAX_SAMPLES_PER_CELL):
        cycle = int(anchors["cycle"][sample])
        for quantity, output in CURVE_OUTPUTS.items():
            at_cycle, truth = scored_points(cell, cycle, quantity)
            if not len(at_cycle):
                continue
            curve = target.curves(encoded[sample], anchors[sample], at_cycle).get(quantity)
            if curve is not None and np.isfinite(curve).all():
                where = {"cell": cell.id, "cycle": cycle, "seed": ENSEMBLE, "output": output}
                points = {"at_cycle": at_cycle, "truth": truth, "prediction": curve}
                blocks.append(where | points)
    return blocks


def scored_points(cell: Cell, cycle: int, quantity: str) -> tuple[np.ndarray, np.ndarray]:
    """The cycles after `cycle` at which a predicted curve is scored, and the measurements."""
    measured_at, values = cell.record.measured(quantity)
    end = cell.cycle_life or cell.last_cycle
    ahead = np.flatnonzero((measured_at > cycle) & (measured_at <= end))
    # A record that stops early (resistance often does) would flatter the score.
    is_whole = len(ahead) and measured_at[ahead[-1]] >= 0.9 * end
    rows = _spread(ahead, POINTS) if is_whole else ahead[:0]
    return measured_at[rows], values[rows]


def curve_table(blocks: Sequence[dict]) -> pd.DataFrame:
    if not blocks:
        return pd.DataFrame(columns=CURVE_COLUMNS).astype({"truth": float, "prediction": float})
    sizes = [len(block["truth"]) for block in blocks]
    return pd.DataFrame(
        {
            name: np.concatenate([block[name] for block in blocks])
            if isinstance(blocks[0][name], np.ndarray)
            else np.repeat([block[name] for block in blocks], sizes)
            for name in CURVE_COLUMNS
        }
    )


def _spread(rows: np.ndarray, count: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).round().astype(int)]
