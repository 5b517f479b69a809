"""`battbench inspect`: what was understood of the user's files."""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from battbench.base.files import to_json
from battbench.base.tables import failure_rows
from battbench.cell import AXES, Record
from battbench.commands.capacity_plot import check_plot_path, measure_name, save_plot, text_plot
from battbench.commands.reading import Parser, add_reading_flags, read_from_flags
from battbench.data.cyclers.folder import CellReading, Reading
from battbench.data.cyclers.names import printable
from battbench.errors import name_some

_END_CYCLES = 5
_LEFT_OUT = {"formation": "  formation", "check_up": "  check-up", "fault": "  left out"}


def main(arguments: Sequence[str]) -> int:
    parser = Parser(prog="battbench inspect", description="Show what is read from cycler files.")
    add_reading_flags(parser)
    parser.add_argument("--json", action="store_true", help="print JSON alone, with every cycle")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="save a .png, .svg or .pdf plot")
    chosen = parser.parse_args(arguments)
    if chosen.plot:
        check_plot_path(chosen.plot)
    reading = read_from_flags(chosen)
    if chosen.plot:
        save_plot(reading.found, chosen.plot)
    if chosen.json:
        sys.stdout.writelines(_json_pieces(reading))
    else:
        _print(reading)
    return 0


def _json_pieces(reading: Reading) -> Iterator[str]:
    """A cell at a time, and its cycles on one line: indenting a million of them is slow."""
    yield '{"cells": [\n'
    for place, one in enumerate(reading.found):
        facts = to_json(_cell_content(one)).rstrip().removesuffix("}").rstrip()
        yield f'{"," * bool(place)}{facts},\n  "cycles": {json.dumps(_cycles(one))}\n}}'
    yield "]," + to_json(_other_content(reading)).removeprefix("{")


def _other_content(reading: Reading) -> dict[str, Any]:
    return {
        "failed": failure_rows(reading.failed),
        "passed_over": reading.passed_over,
        "left_out": [{"id": name, "reason": reason} for name, reason in reading.left_out.items()],
        "warnings": reading.notes,
        "notes": [note.to_dict() for note in reading.notes],
    }


def _cell_content(one: CellReading) -> dict[str, Any]:
    cell, origin = one.cell, one.origin
    limit = cell.without_formation().end_of_life_ah
    in_wh = {"nominal_wh": cell.record.nominal_ah, "end_of_life_wh": limit}
    return {
        "id": cell.id,
        "format": origin.format,
        "files": origin.files,
        "columns": origin.columns,
        "rows": origin.rows,
        "voltage_v": origin.voltage_v,
        "nominal_ah": cell.record.nominal_ah / _one_unit(one),
        "nominal_given": one.nominal_given,
        "protocol": cell.record.protocol,
        "group": cell.group,
        "lab": cell.lab,
        "cycle_life": cell.cycle_life,
        "end_of_life": cell.record.end_of_life,
        "end_of_life_of": cell.record.end_of_life_of,
        "end_of_life_ah": limit / _one_unit(one),
        **(in_wh if cell.record.unit == "Wh" else {}),
        "formation_cycles": cell.formation_cycles,
        "check_up_cycles": one.measured.cycle[one.kinds == "check_up"].tolist(),
        "check_ups": cell.record.check_ups,
        "in_ah": cell.record.unit == "Ah",
        "axis": cell.record.axis,
        "quantity": cell.record.quantity,
        "unit": cell.record.unit,
        "conditions": dict(cell.record.conditions),
        "warnings": cell.notes,
        "notes": [note.to_dict() for note in cell.notes],
    }


def _one_unit(one: CellReading) -> float:
    """A key in Ah never holds Wh. As for health, it then holds a share of the nominal value."""
    return one.cell.record.nominal_ah if one.measured.unit == "Wh" else 1.0


def _charge_ah(record: Record) -> np.ndarray:
    if record.charge_ah is None:
        return np.full(len(record.cycle), np.nan)
    # A test may open with a discharge.
    return record.charge_ah if record.series is None else np.nan_to_num(record.charge_ah)


def _cycles(one: CellReading) -> list[dict[str, Any]]:
    record = one.measured
    columns = {
        "cycle": record.cycle,
        "charge_ah": _charge_ah(record),
        "discharge_ah": record.discharge_ah / _one_unit(one),
        **({"discharge_wh": record.discharge_ah} if record.unit == "Wh" else {}),
        "left_out": one.left_out,
        "date": _iso_dates(record),
    }
    rows = zip(*map(_with_nulls, columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _with_nulls(column: np.ndarray) -> list[Any]:
    if column.dtype.kind == "f":
        column = np.where(np.isfinite(column), column, np.array(None))
    return column.tolist()


def _iso_dates(record: Record) -> np.ndarray:
    if record.date is None:
        return np.full(len(record.cycle), None)
    return np.where(np.isnat(record.date), np.array(None), record.date.astype(str))


def _print(reading: Reading) -> None:
    blocks = ["\n".join(_description(one)) for one in reading.found]
    if reading.passed_over:
        blocks.append(f"Passed over: {name_some(reading.passed_over)}")
    if len(reading.found) > 1 or reading.failed:
        ended = sum(not one.cell.censored for one in reading.found)
        blocks.append(
            f"Cells: {len(reading.found)}. With a known life: {ended}. "
            f"Files that could not be read: {name_some(reading.failed) or 'none'}."
        )
    encoding = sys.stdout.encoding or "utf-8"
    print(printable("\n\n".join(blocks)).encode(encoding, "replace").decode(encoding))


def _description(one: CellReading) -> list[str]:
    cell, origin = one.cell, one.origin
    columns = [
        f"{role} = {column['name']!r}" + (f" in {column['unit']}" if column["unit"] else "")
        for role, column in origin.columns.items()
    ]
    facts = {
        "format": [f"{origin.format}, {origin.rows:,} rows"],
        "files": [name_some(origin.files, 4)],
        "columns": columns,
        "voltage": ["{:.4g} to {:.4g} V".format(*origin.voltage_v)] if origin.voltage_v else [],
        "protocol": [cell.record.protocol] if cell.record.protocol else [],
        "group": [cell.group] if cell.group else [],
        "conditions": [
            f"{name} = {value if isinstance(value, str) else format(value, '.15g')}"
            for name, value in cell.record.conditions.items()
        ],
        "cycles": [_extent(one.measured)],
        "dates": _first_and_last_day(one.measured),
    }
    if cycles := len(one.measured.cycle):
        source = "given" if one.nominal_given else "inferred"
        record, limit = cell.record, f"{cell.without_formation().end_of_life_ah:.4g}"
        if record.in_ah:
            facts["nominal"], limit = (
                [f"{record.nominal_ah:.4g} {record.unit} ({source})"],
                f"{limit} {record.unit}",
            )
        for label, kind in (("formation", "formation"), ("check-ups", "check_up")):
            if len(numbers := record.cycle[one.kinds == kind]) and not record.check_ups:
                facts[label] = [f"{record.step} {name_some(_ranges(numbers))}"]
        reached = f"not reached by {record.step} {cell.last_cycle}"
        facts["end of life"] = [
            f"{reached if cell.censored else f'{record.step} {cell.cycle_life}'} "
            f"(limit {limit}), at {record.end_of_life_text}"
        ]
    facts["warnings"] = list(cell.notes)
    lines = [cell.id]
    for label, texts in facts.items():
        lines += [f"  {'' if at else label:<13}{text}" for at, text in enumerate(texts)]
    if cycles:
        lines += ["", *_cycle_table(one)]
    if cycles > 1:
        lines += ["", *text_plot(one)]
    return lines


def _extent(record: Record) -> str:
    if record.check_ups and len(record.cycle):
        return f"{len(record.cycle)} check-ups over {record.cycle[-1]} {AXES[record.axis]}"
    count = len(record.cycle)
    return str(count) if record.axis == "cycles" else f"{count} rows, by {AXES[record.axis]}"


def _first_and_last_day(record: Record) -> list[str]:
    if record.date is None:
        return []
    days = record.date[~np.isnat(record.date)].astype("datetime64[D]")
    return [f"{days[0]} to {days[-1]}"] if len(days) else []


def _ranges(numbers: np.ndarray) -> list[str]:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


def _cycle_table(one: CellReading) -> list[str]:
    record, charge_ah = one.measured, _charge_ah(one.measured)

    def line(row: int) -> str:
        numbers = f"{charge_ah[row]:>12.5g} {record.discharge_ah[row]:>14.5g}".replace("nan", "  -")
        return f"  {record.cycle[row]:>6} {numbers}" + (
            _LEFT_OUT[one.kinds[row]] if one.left_out[row] else ""
        )

    rows = range(len(record.cycle))
    if len(rows) > 2 * _END_CYCLES + 1:
        lines = [*map(line, rows[:_END_CYCLES]), f"  {'...':>6}", *map(line, rows[-_END_CYCLES:])]
    else:
        lines = list(map(line, rows))
    name = f"discharge ({record.unit})" if record.in_ah else measure_name(record).lower()
    return [f"  {record.step:>6} {'charge (Ah)':>12} {name:>14}", *lines]
