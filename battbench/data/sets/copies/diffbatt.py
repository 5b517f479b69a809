"""The cells that Eivazi et al. 2024 processed for DiffBatt: health, and early changes in Q(V)."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from battbench.cell import Curves, Record
from battbench.data import remote
from battbench.data.sets.conditions import Conditions
from battbench.data.sets.copies import tfrecord

_FIRST_POINT_CYCLE, _CYCLES_PER_POINT = 5, 10
_PADDING_HEALTH = 1e-4
_TEMPERATURE, _DISCHARGE_RATES = 5, slice(16, 26)
_JUMPING_POINTS = 2
"""The lowest voltages jump by up to 0.4 Ah, as a discharge does or does not reach them."""


class Row(NamedTuple):
    """One cell of a file.

    Attributes:
        health: (points,) relative to the first point, without the zeros that pad it.
        discharge_c: (10,) the rate over each tenth of the discharge.
        changes_ah: (100 cycles, 100 voltages) discharge Q(V) minus that of cycle 10.
    """

    health: np.ndarray
    temperature_c: float
    discharge_c: np.ndarray
    changes_ah: np.ndarray


def read_rows(file: str) -> list[Row]:
    """The rows of `cruh_train`, `cruh_test`, `hust_train` or `hust_test`."""
    (path,) = (path for path in remote.checksums() if f"/{file}_ds/" in path)
    scaled, conditions, changes_ah = map(tfrecord.tensor, tfrecord.records(remote.fetch(path)))
    return [
        Row(health[health > _PADDING_HEALTH], own[_TEMPERATURE], own[_DISCHARGE_RATES], change)
        for health, own, change in zip(
            (scaled[..., 0].astype(float) + 1) / 2, conditions, changes_ah[..., 0], strict=True
        )
    ]


def named_rows(chosen: Mapping[str, range]) -> Iterator[tuple[str, Row]]:
    """Some rows of the `train` and the `test` file. The cells have no names but their places."""
    for side, indices in chosen.items():
        rows = read_rows(f"cruh_{side}")
        yield from ((f"{side}{index}", rows[index]) for index in indices)


def changes(row: Row, window_v: tuple[float, float], per_ah: float = 1.0) -> Curves:
    """Q(V) minus that of cycle 1, so that no curve holds anything of cycle 10 before its time."""
    voltage_v = np.linspace(*window_v, row.changes_ah.shape[1])[:-_JUMPING_POINTS]
    since_first = (row.changes_ah - row.changes_ah[0])[:, :-_JUMPING_POINTS]
    cycle = 1 + np.arange(len(since_first))
    span_v = np.tile(voltage_v[[0, -1]], (len(cycle), 1))
    return Curves(cycle, span_v, since_first / np.float32(per_ah))


def health_record(row: Row, rated_ah: float, conditions: Conditions) -> Record:
    """A record in shares of the cell's capacity. `conditions` gives its rates and its window."""
    charge_c, discharge_c, upper_v, lower_v = (
        float(conditions[name]) for name in ("charge_c", "discharge_c", "upper_v", "lower_v")
    )
    return Record(
        nominal_ah=1.0,
        cycle=_FIRST_POINT_CYCLE + _CYCLES_PER_POINT * np.arange(len(row.health)),
        discharge_ah=row.health,
        discharge_changes=changes(row, (upper_v, lower_v), rated_ah),
        protocol=f"{row.temperature_c:g} °C, {charge_c:g}C / {discharge_c:g}C to {lower_v:g} V",
        check_ups=True,
        in_ah=False,
        end_of_life_of="first",
        conditions=conditions | {"temperature_c": float(row.temperature_c)},
    )
