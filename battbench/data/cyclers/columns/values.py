"""Text -> numbers, durations, dates and directions, a column at a time."""

import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from battbench.data.cyclers.options import flag
from battbench.data.cyclers.units import MEASURES, UNITS, UNIX_FROM_S, UNIX_TO_S, simplify
from battbench.errors import UserError

DATE = re.compile(r"\s*(\d{1,4}([-/.年])\d\d?(\2|月)\d{1,4}(\D|$)|.*[A-Za-z]{3}.*\d:\d\d)")
_FLOAT = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_WITH_MARK = re.compile(r"\s*[-+−]?([\d.,'’\s]*)([.,])(\d+)([eE][-+]?\d+)?\s*")
_DURATION = (
    r"^(?:(?P<d>\d+)(?:\s*d(?:ays?)?,?\s*|[-.: ]))?(?P<h>\d+):(?P<m>\d\d?):(?P<s>\d\d?(?:\.\d*)?)$"
)
_COLON_MS = r"^(\d+:\d\d:\d\d):(\d{3})$"
_TIME_OF_DAY = r"(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))?\s*(?P<half>[AP]M)?"
_PADDING = " \t\r\xa0'\"="
_STAMP = (
    r"^(?P<a>\d{1,4})(?P<mark>[-/.年])(?P<b>\d\d?)[-/.月](?P<c>\d{1,4})日?"
    r"(?:[T ,_]+(?P<h>\d\d?)[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:\.\d+)?))?)?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|(?P<zone>[-+]\d\d):?(?:\d\d)?)?$"
)
_DISCHARGING = re.compile(
    r"disc?h|dis$|dsg|dch|dsch|^d$|^d[_ -]|[_ -]d$|rated|^(cc|cv|cp|cr)d$|^ela|entlad|放电"
)
_CHARGING = re.compile(r"cha(?!n)|chr?g|^c$|^c[_ -]|[_ -]c$|ratec|^(cc|cv|cccv|cp)c$|^lad|充电")
CHECK_UP = re.compile(r".*((?<![a-z])rpt(?![a-z])|check[-_ ]?up).*", re.IGNORECASE)
_CHECK_UP_LABEL = re.compile(
    rf"{CHECK_UP.pattern}|(cu|check|cap(acity)?|ref(erence)?)[-_ ]?\d*|.*(diagnos|characteri[sz]|"
    r"(cap(acity)?|ref(erence)?)[-_. ]*(check|test|cycle|perf|meas)).*",
    re.IGNORECASE,
)
CYCLE_WORDS = ("cycle", "cycles", "cyc", "efc")
_AMOUNT = re.compile(
    r"\s*(?P<before>(?i:cycle|day|week|month))?\s*(?P<number>[-+−]?[.,]?\d(?:[\d.,'’\s]*\d)?)\s*"
    r"(?P<after>[^\d.,]*)"
)
_AMOUNT_UNITS = {*CYCLE_WORDS, *(unit for role in (*MEASURES, "age") for unit in UNITS[role])}
_LONGEST_AMOUNT = 40
_EXCEL_EPOCH_DAYS = 25569
DAY_S = 86400.0


def decimal_mark(fields: Iterable[str], chosen: str, likely: str = "") -> str:
    """`.` or `,`, from fields that hold numbers. `likely` settles fields such as 1,234."""
    if chosen != "auto":
        return "." if chosen == "point" else ","
    votes = {".": 0, ",": 0}
    unclear = {}
    for field in fields:
        if found := _WITH_MARK.fullmatch(split_amount(field)[0]):
            whole, mark, fraction, power = found.groups()
            if mark in whole:
                votes["." if mark == "," else ","] += 1
            elif len(fraction) == 3 and not power and re.fullmatch(r"[1-9]\d{0,2}", whole):
                unclear[mark] = field
            else:
                votes[mark] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if "," not in unclear:
        return "."
    if likely:
        return likely
    raise UserError(
        f"The comma in {unclear[','].strip()!r} may mark decimals or thousands. Say which mark "
        f"is the decimal one with {flag('decimal', 'comma')} or point."
    )


def numbers(texts: pa.Array, decimal: str) -> np.ndarray:
    """NaN for what is no number. Thousands may be grouped."""
    texts = pc.utf8_trim(texts, _PADDING)
    if not pc.all(pc.string_is_ascii(texts)).as_py():
        texts = pc.replace_substring(pc.utf8_normalize(texts, "NFKC"), "−", "-")
    if pc.any(pc.or_(pc.ends_with(texts, ")"), pc.ends_with(texts, "-"))).as_py():
        texts = pc.replace_substring_regex(texts, r"^\((.*)\)$|^(.*)-$", r"-\1\2")
    group = "[ '’" + ("," if decimal == "." else ".") + "]"
    grouped = pc.match_substring_regex(
        texts, rf"^[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+([{decimal}eE]|$)"
    )
    if pc.any(grouped).as_py():
        texts = pc.if_else(grouped, pc.replace_substring_regex(texts, group, ""), texts)
    if decimal == ",":
        texts = pc.replace_substring(texts, ",", ".")
    return _floats(pc.if_else(pc.match_substring_regex(texts, _FLOAT), texts, None))


def split_amount(text: str) -> tuple[str, str]:
    """The number and the unit in `3195 mAh`, `99.5%` or `Day 30`; or the text and nothing."""
    found = _AMOUNT.fullmatch(text) if len(text) < _LONGEST_AMOUNT else None
    if found and (unit := simplify(found["after"] or found["before"] or "")) in _AMOUNT_UNITS:
        return found["number"], unit
    return text, ""


def amounts(texts: pa.Array, decimal: str, sizes: dict[str, float]) -> np.ndarray:
    """As `numbers`, but a value may carry one of the units in `sizes`, and is scaled by it."""
    found = numbers(texts, decimal)
    if not sizes or not len(rows := np.flatnonzero(np.isnan(found))):
        return found
    bare, units = zip(
        *(split_amount(text or "") for text in texts.take(rows).to_pylist()), strict=True
    )
    found = found.copy()
    found[rows] = numbers(pa.array(bare), decimal) * [sizes.get(unit, np.nan) for unit in units]
    return found


def rough_numbers(rows: Sequence[Sequence[str]], index: int) -> np.ndarray:
    """A column of a few rows, good enough to tell what kind of column it is."""
    found = np.full(len(rows), np.nan)
    for at, row in enumerate(rows):
        with suppress(ValueError, IndexError):
            found[at] = float(split_amount(row[index])[0].replace(",", "."))
    return np.where(np.abs(found) < 1e15, found, np.nan)


def durations_s(texts: pa.Array) -> np.ndarray:
    """Seconds from `26:03:04.5` or `1d 02:03:04.5`."""
    texts = pc.utf8_trim(texts, _PADDING)
    if pc.any(pc.match_substring(texts, ",")).as_py():
        texts = pc.replace_substring_regex(texts, r",(\d+)$", r".\1")
    if pc.any(pc.match_substring_regex(texts[:1], _COLON_MS)).as_py():
        texts = pc.replace_substring_regex(texts, _COLON_MS, r"\1.\2")
    parts = pc.extract_regex(texts, _DURATION)
    days, hours, minutes, seconds = (_field(parts, name) for name in "dhms")
    return np.nan_to_num(days) * DAY_S + hours * 3600 + minutes * 60 + seconds


def times_of_day_s(texts: pa.Array) -> np.ndarray:
    """Seconds since midnight from `13:05`, `13:05:04.5` or `1:05:04 PM`."""
    texts = pc.replace_substring(pc.utf8_upper(pc.utf8_trim(texts, _PADDING)), ",", ".")
    parts = pc.extract_regex(texts, f"^{_TIME_OF_DAY}$")
    return _hours(parts) * 3600 + _field(parts, "m") * 60 + np.nan_to_num(_field(parts, "s"))


def _hours(parts: pa.Array) -> np.ndarray:
    hours = _field(parts, "h")
    for half, start in (("AM", 0), ("PM", 12)):
        hours = np.where(_is(parts, "half", half), hours % 12 + start, hours)
    return hours


def stamps_s(values: pa.Array | np.ndarray, order: str) -> dict[str, np.ndarray]:
    """Seconds since 1970 under each order of day and month that makes dates of the values."""
    orders = ("month-first", "day-first") if order == "auto" else (order,)
    if isinstance(values, np.ndarray):
        return dict.fromkeys(orders, _numeric_stamps_s(values))
    texts = pc.utf8_upper(pc.utf8_trim_whitespace(values))
    parts = pc.extract_regex(pc.replace_substring_regex(texts, r"(:\d\d),(\d)", r"\1.\2"), _STAMP)
    filled = pc.sum(pc.match_substring_regex(texts, r"\d")).as_py() or 1
    if len(parts) - parts.null_count < filled / 2:
        return dict.fromkeys(orders, _other_stamps_s(values))
    a, b, c = (_field(parts, name) for name in "abc")
    minutes, seconds, zone = (np.nan_to_num(_field(parts, name)) for name in ("m", "s", "zone"))
    within_s = (np.nan_to_num(_hours(parts)) - zone) * 3600 + minutes * 60 + seconds
    year_first = a > 31
    year = np.where(year_first, a, np.where(c < 100, c + 2000, c))
    found = {}
    for name in orders:
        # Nobody writes the month first with dots.
        day_first = (name == "day-first") | (_is(parts, "mark", ".") & (order == "auto"))
        month = np.where(year_first | day_first, b, a)
        day = np.where(year_first, c, np.where(day_first, a, b))
        valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
        months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("int64")
        days = months.astype("datetime64[M]").astype("datetime64[D]").astype(float) + day - 1
        found[name] = np.where(valid, days * DAY_S + within_s, np.nan)
    most = max(np.isfinite(stamps).sum() for stamps in found.values())
    return {name: stamps for name, stamps in found.items() if np.isfinite(stamps).sum() == most}


def settled_stamps_s(by_order: dict[str, np.ndarray], name: str, in_order: bool) -> np.ndarray:
    """Where rows are `in_order` of time, that may tell two orders apart which both make dates."""
    first, *others = [
        own for own in by_order.values() if in_order and _is_in_order(own)
    ] or by_order.values()
    if any(not np.array_equal(first, other, equal_nan=True) for other in others):
        raise UserError(
            f"The dates in {name!r} may give the day or the month first. Say which with "
            f"{flag('date_order', 'day-first')} or month-first."
        )
    return first


def _is_in_order(stamps_s: np.ndarray) -> bool:
    steps_s = np.diff(stamps_s[np.isfinite(stamps_s)])
    return bool((steps_s >= 0).all() or (steps_s <= 0).all())


def of_this_era(stamps_s: np.ndarray) -> np.ndarray:
    """NaN for what is no date of a test, such as a count of seconds."""
    return np.where((stamps_s > UNIX_FROM_S) & (stamps_s < UNIX_TO_S), stamps_s, np.nan)


def direction(label: str) -> int:
    """1 for a step's name that means charge, -1 for discharge, and otherwise 0."""
    label = label.strip().lower()
    return -1 if _DISCHARGING.search(label) else 1 if _CHARGING.search(label) else 0


def directions(texts: pa.Array) -> np.ndarray:
    coded = pc.dictionary_encode(texts.fill_null(""))
    signs = np.array([direction(label) for label in coded.dictionary.to_pylist()], dtype=np.int8)
    return signs[coded.indices.to_numpy()]


def check_ups(texts: pa.Array, name: str) -> np.ndarray:
    """1 for the rows that a column of labels, or one of flags called `RPT`, marks as check-ups."""
    coded = pc.dictionary_encode(texts.fill_null(""))
    is_flag = bool(CHECK_UP.fullmatch(name))
    marks = [
        simplify(label) not in ("", "0", "00", "no", "n", "false", "nan", "na")
        if is_flag
        else bool(_CHECK_UP_LABEL.fullmatch(label.strip()))
        for label in coded.dictionary.to_pylist()
    ]
    return np.array(marks, dtype=np.int8)[coded.indices.to_numpy()]


def _numeric_stamps_s(values: np.ndarray) -> np.ndarray:
    first = next(iter(values[np.isfinite(values)]), 0.0)
    if 30_000 < first < 70_000:
        return (values - _EXCEL_EPOCH_DAYS) * DAY_S
    if 1990_01_01 <= first < 2100_00_00:
        days = pd.to_datetime(
            pd.Series(values).map("{:.0f}".format), format="%Y%m%d", errors="coerce"
        )
        return seconds_since_1970(days)
    # Of s, ms, µs, Arbin's tenths of µs and ns, only one gives a date in this era.
    per_second = next((size for size in (1e3, 1e6, 1e7, 1e9) if 5e8 < first / size < 4e9), 1.0)
    return values / per_second


def _other_stamps_s(texts: pa.Array) -> np.ndarray:
    plain = max((numbers(texts, mark) for mark in ".,"), key=lambda own: np.isfinite(own).sum())
    if np.isfinite(plain).any():
        return _numeric_stamps_s(plain)
    named = pc.if_else(pc.match_substring_regex(texts, "[A-Za-z]{3}"), texts, None).to_pandas()
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(named, errors="coerce", utc=True, format="mixed")
    return seconds_since_1970(dates)


def seconds_since_1970(dates: pd.Series) -> np.ndarray:
    """In microseconds on the way, since nanoseconds cannot hold a mistyped year."""
    in_utc = pd.to_datetime(dates, utc=True).dt.tz_localize(None).to_numpy("datetime64[us]")
    return (in_utc - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def _is(parts: pa.Array, name: str, text: str) -> np.ndarray:
    equal = pc.equal(pc.struct_field(parts, name), text)
    return equal.fill_null(False).to_numpy(zero_copy_only=False)


def _field(parts: pa.Array, name: str) -> np.ndarray:
    texts = pc.struct_field(parts, name)
    return _floats(pc.if_else(pc.equal(texts, ""), None, texts))


def _floats(texts: pa.Array) -> np.ndarray:
    return pc.cast(texts, pa.float64()).to_numpy(zero_copy_only=False)
