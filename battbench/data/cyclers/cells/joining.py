"""Decides which parts are one cell, puts them in order, and joins them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from pathlib import PurePath

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.checks.timeline import likeliest_dates
from battbench.data.cyclers.cycling.dates import Stamps
from battbench.data.cyclers.cycling.part import Part
from battbench.data.cyclers.names import natural, stem, undated, without_month, words
from battbench.data.cyclers.options import flag
from battbench.data.cyclers.units import UNIX_FROM_S, simplify
from battbench.data.summarise import integrate
from battbench.errors import UserError, name_some

_SLACK_S = 1.0
_MATCHED_ROWS = 10
_TRIED_STARTS = 200
_SEAM_STEPS = 3
_LEVEL_ROWS = 5
_RECOVERY = 1.05
_CELL_IN_NAME = re.compile(
    r"(?:cell|batt(?:ery)?|sample|zelle)[ _#-]*([a-z]?\d+|(?<![a-z])[a-z](?![a-z]))", re.IGNORECASE
)


def cells_among(parts: list[Part], depth: int = 0) -> list[list[Part]]:
    """Parts whose names share `depth` words, split by further words until each set follows on."""
    if len(parts) == 1:
        return [parts]
    if len(set(map(export_kind, parts))) == 1 and (chain := in_order(parts)):
        return [chain]
    by_word: dict[str, list[Part]] = defaultdict(list)
    for part in parts:
        by_word["".join(_words(part)[depth : depth + 1])].append(part)
    ended = [[part] for part in by_word.pop("", [])]
    return ended + [cell for group in by_word.values() for cell in cells_among(group, depth + 1)]


def start_anew(parts: list[Part]) -> bool:
    """Whether tables whose cycles overlap are of several cells, and not of a test that was resumed.

    Their names may say so. Otherwise a resumed test takes up the capacity at which it stopped.
    """
    if len(parts) < 2 or any(part.is_series for part in parts) or in_order(parts):
        return False
    named = (_CELL_IN_NAME.search(stem(part.name)) for part in parts)
    if len({found[1].casefold() for found in named if found}) > 1:
        return True
    chain = in_order([replace(part, notes=[]) for part in parts], force=True) or []
    capacities = [part.values["discharge"] for part in chain if part.length]
    for before, after in pairwise(capacities):
        rows = min(_LEVEL_ROWS, max(len(before) // 3, 1), max(len(after) // 3, 1))
        new, last, then = map(np.median, (before[:rows], before[-rows:], after[:rows]))
        if then > _RECOVERY * last or abs(then - new) < abs(then - last):
            return True
    return False


def export_kind(part: Part) -> tuple[str, str]:
    """Unrelated tests follow on in time too, but seldom come from the same software."""
    return part.format, simplify(part.columns.get("time", {}).get("name", ""))


def in_order(parts: list[Part], force: bool = False) -> list[Part] | None:
    """The parts by time, without repeated rows; None if they do not follow on from each other.

    With `force`, parts that have no dates go by their names.
    """
    parts = sorted(parts, key=lambda part: natural(f"{stem(part.name)} {part.sheet}"))
    if len({(part.is_series, part.kind.scales) for part in parts}) > 1:
        return None
    orders = set.intersection(*(set(part.dates_s) for part in parts))
    if not orders:
        chain = _chain(parts, [part.span for part in parts], 0.0)
        chain = chain or _by_dates_in_names(parts, force)
        chain = chain or (_by_months_in_names(parts) if force else None)
        if chain is None and force:
            chain = _chain(parts, [None] * len(parts), 0.0, force=True) or parts
            chain[0].notes.append(
                Note.info(
                    "file_order", "the files have no dates: joined in the order of their names"
                )
            )
        return chain
    chains = [_chain(parts, [part.dates_s[order] for part in parts], _SLACK_S) for order in orders]
    if len({tuple(map(_label, chain or [])) for chain in chains}) > 1:
        raise UserError(
            "The order of these files depends on whether their dates give the day or the month "
            f"first. Say which with {flag('date_order', 'day-first')} or month-first."
        )
    return chains[0]


def _by_dates_in_names(parts: list[Part], force: bool) -> list[Part] | None:
    """Time series that have no dates of their own, and whose names differ in a date alone."""
    rests, dates = zip(*(undated(stem(part.name)) for part in parts), strict=True)
    orders = [order for order in dates[0] if all(order in own for own in dates)]
    if not (orders and parts[0].is_series and (force or len(set(rests)) == 1)):
        return None
    # `rack_1_2_10` looks like a date too, so loose files need a whole year or CALCE's format.
    has_years = all(re.search(r"(?<!\d)(19|20)\d\d", stem(part.name)) for part in parts)
    days = {order: [own[order].toordinal() for own in dates] for order in orders}
    order = min(orders, key=lambda order: np.ptp(days[order]))
    if not (force or (len(set(days[order])) > 1 and (has_years or parts[0].format == "cadex"))):
        return None
    by_date = [parts[at] for at in np.argsort(days[order], kind="stable")]
    chain = _chain(by_date, [None] * len(parts), 0.0, force=True) or by_date
    chain[0].notes.append(
        Note.info("file_order", f"the files are joined by the dates in their names, read {order}")
    )
    return chain


def _by_months_in_names(parts: list[Part]) -> list[Part] | None:
    """Without years, the test began after the longest gap between months: November, January."""
    rests, found = zip(*(without_month(stem(part.name)) for part in parts), strict=True)
    dates = [date for date in found if date]
    # A number in the rest of the names, as in `1_nov` and `2_jan`, has already ordered them.
    if len(dates) < len(parts) or len(set(dates)) < 2 or len(set(rests)) > 1:
        return None
    if not all(year for year, _, _ in dates):
        months = sorted({month for _, month, _ in dates})
        first = months[int(np.diff(months, prepend=months[-1] - 12).argmax())]
        dates = [(month < first, month, day) for _, month, day in dates]
    by_date = [parts[at] for at in sorted(range(len(parts)), key=dates.__getitem__)]
    chain = _chain(by_date, [None] * len(parts), 0.0, force=True) or by_date
    chain[0].notes.append(
        Note.warning(
            "file_order",
            f"the files are joined by the months in their names, from {stem(by_date[0].name)} to "
            f"{stem(by_date[-1].name)}; if that is wrong, put whole dates in their names",
        )
    )
    return chain


def name_of(parts: list[Part], with_sheets: bool) -> str:
    """The whole words with which the names of all the parts begin."""
    names = [_label(part) if with_sheets else stem(part.name) for part in parts]
    if len({name[:1] for name in names}) > 1 or names[0][:1].isdigit():
        rests = [undated(name)[0] for name in names]
        names = rests if len(names) > 1 and all(rests) else names
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    common = "".join(letters[0] for letters in same)
    if any(name[len(common) : len(common) + 1].isalnum() for name in names):
        common = re.sub(r"[^\W_]*$", "", common)
    return common.rstrip(" _-.(") or names[0]


def joined(parts: list[Part]) -> dict[str, np.ndarray]:
    """The values of parts that are in order, end to end. It uses the parts up."""
    if parts[0].is_series:
        for before, after in pairwise(part for part in parts if part.length):
            _bridge(before, after)
    if len(parts) == 1:
        return parts[0].values
    lengths = [part.length for part in parts]
    for part in parts:
        if any("counted" in other.values for other in parts):
            part.values.setdefault("counted", part.values["integrated"])
    return {
        role: np.concatenate(
            [
                part.values.pop(role) if role in part.values else np.full(length, np.nan, "f4")
                for part, length in zip(parts, lengths, strict=True)
            ]
        )
        for role in {role for part in parts for role in part.values}
    }


def stamps_of(parts: list[Part], notes: list[Note]) -> Stamps | None:
    """The dated rows of time series that are in order, as they lie once those are joined."""
    dated = [part for part in parts if part.stamps_s and part.length]
    if not dated:
        return None
    orders = set.intersection(*(set(part.stamps_s) for part in dated))
    by_order = {
        order: np.concatenate([part.stamps_s[order] for part in dated]) for order in sorted(orders)
    }
    likeliest = likeliest_dates(by_order, [])
    readings = list(likeliest.values())
    if not readings or not np.array_equal(readings[0], readings[-1], equal_nan=True):
        cure = f"give {flag('date_order', 'day-first')} or month-first"
        notes.append(
            Note.info(
                "date_order",
                "its dates may give the day or the month first, so they are left out; to keep "
                f"them, {cure}",
            )
        )
        return None
    rows, seconds, stop = [], [], 0
    for part in (part for part in parts if part.length):
        own_s = part.stamps_s.get(next(iter(likeliest)))
        start, stop = stop, stop + part.length
        if own_s is None:
            rows.append(np.array([start]))
            seconds.append(np.array([np.nan]))
        else:
            known = (own_s > UNIX_FROM_S) & (stop + part.stamp_rows >= start)
            rows.append(stop + part.stamp_rows[known])
            seconds.append(own_s[known])
    return Stamps(np.concatenate(rows), np.concatenate(seconds))


def notes_of(parts: list[Part]) -> list[Note]:
    """Each note once, with the files that it is about."""
    if len(parts) == 1:
        return list(parts[0].notes)
    files = defaultdict(list)
    for part in parts:
        for note in part.notes:
            files[note].append(PurePath(part.name).name)
    return [note.reworded(f"{name_some(names, 3)}: {note}") for note, names in files.items()]


def _label(part: Part) -> str:
    return f"{stem(part.name)}_{part.sheet}" if part.sheet else stem(part.name)


def _words(part: Part) -> list[str]:
    label = _label(part)
    return words(undated(label)[0] or label if label[:1].isdigit() else label)


def _chain(
    parts: list[Part],
    spans: Sequence[tuple[float, float] | None],
    slack: float,
    force: bool = False,
) -> list[Part] | None:
    """Without spans the parts keep their order, and only repeats or `force` can join them."""
    entries = [(span or (np.nan, np.nan), part) for span, part in zip(spans, parts, strict=True)]
    if all(spans):
        entries.sort(key=lambda entry: (entry[0][0], -entry[0][1]))
    last_span, last = entries[0]
    chain = [replace(last, notes=list(last.notes))]
    for span, part in entries[1:]:
        follows = span[0] > last_span[1] or (
            part.is_series and span[0] >= last_span[1] - slack and span != last_span
        )
        repeated = 0 if follows else _repeated(last, part)
        if not (follows or repeated or force):
            return None
        own = replace(part, notes=list(part.notes))
        if repeated:
            extent = "all its" if repeated == part.length else f"its first {repeated}"
            own.notes.append(
                Note.info(
                    "repeated_rows",
                    f"{extent} rows are also in {PurePath(last.name).name}: left out",
                )
            )
            own.values = {role: column[repeated:] for role, column in part.values.items()}
            own.dates_s = {}
        chain.append(own)
        if repeated < part.length:
            last_span, last = span, part
    return chain


def _repeated(earlier: Part, later: Part) -> int:
    """How many of the first rows of `later` are rows of `earlier`, up to the end of either."""
    roles = ("voltage", "current") if later.is_series else ("discharge", "cycle")
    old, new = earlier.values, later.values
    same_start = np.isclose(old[roles[0]], new[roles[0]][0], rtol=1e-6, atol=0)
    for start in np.flatnonzero(same_start)[:_TRIED_STARTS]:
        count = min(earlier.length - start, later.length)
        if count < min(_MATCHED_ROWS, later.length):
            break
        for rows in (min(count, _MATCHED_ROWS), count):  # The first few rule most starts out.
            pairs = [(old[role][start : start + rows], new[role][:rows]) for role in roles]
            same = all(np.allclose(*pair, rtol=1e-6, atol=0) for pair in pairs)
            if same and later.is_series:
                steps_s = np.diff(old["time"][start : start + rows]), np.diff(new["time"][:rows])
                same = np.allclose(*steps_s, rtol=0, atol=1e-3)
            if not same:
                break
        else:
            return int(count)
    return 0


def _bridge(before: Part, after: Part) -> None:
    """Make `after` run on from `before`, with the charge moved between them if they touch."""
    old, new = before.values, after.values
    gap_s = np.inf
    if before.span and after.span and new["time"][0] >= before.span[1]:
        gap_s = new["time"][0] - before.span[1]
    elif orders := before.dates_s.keys() & after.dates_s.keys():
        gap_s = min(abs(after.dates_s[order][0] - before.dates_s[order][1]) for order in orders)
    steps_s = np.concatenate([np.diff(old["time"][-3:]), np.diff(new["time"][:3]), [0.0]])
    if gap_s <= _SEAM_STEPS * steps_s.max() and new["integrated"][0] == 0:
        seam_a = np.array([old["current"][-1], new["current"][0]])
        for role in {"integrated", "counted"} & new.keys():
            new[role][0] = integrate(np.array([0.0, gap_s]), seam_a)[1]
    new["time"] = new["time"] + (old["time"][-1] - new["time"][0] + np.nan_to_num(gap_s, posinf=0))
