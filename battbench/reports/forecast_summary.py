"""What `battbench predict` prints."""

import re
from collections import defaultdict
from collections.abc import Sequence

from battbench.cell import AXES
from battbench.data.cyclers.names import printable
from battbench.errors import name_some
from battbench.prediction.answer import Forecast
from battbench.reports.terminal import fixed, print_table

_MAX_ALIKE_LINES = 3


def print_forecasts(forecasts: Sequence[Forecast]) -> None:
    axes, first = {forecast.axis for forecast in forecasts}, forecasts[0]
    steps = "days" if axes == {"days"} else "cycles"
    headers = ["cell", "model", f"{steps} seen", "life", interval_name(first.level), "remaining"]
    has_dates = any(forecast.end_date for forecast in forecasts)
    headers += [*(["end date", "between"] if has_dates else []), "trust it?"]
    print_table(headers, (_row(forecast, has_dates) for forecast in forecasts), text_columns=2)
    if axes != {"cycles"}:
        print(f"Lives are in {' or '.join(AXES[axis] for axis in sorted(axes))}.")
    if by_energy := [forecast.id for forecast in forecasts if forecast.quantity == "energy"]:
        print(printable(f"{name_some(by_energy, 3)}: the life is by energy, not by capacity."))
    lines = [(f.id, f"{f.model} answered, as {f.reason}.") for f in forecasts]
    lines += [(f.id, warning) for f in forecasts for warning in f.warnings]
    for line in without_repeats(lines, "--csv or --html has each"):
        print(printable(line))


def interval_name(level: float) -> str:
    return f"{100 * level:g}% interval"


def _row(forecast: Forecast, has_dates: bool) -> list[str]:
    ended = forecast.reached_end_of_life
    between = f"{forecast.end_date_lower or '-'} and {forecast.end_date_upper or '-'}"
    dates = [forecast.end_date or "-", "-" if ended or not forecast.end_date else between]
    return [
        printable(forecast.id),
        printable(forecast.model),
        "all" if ended else str(forecast.observed_cycles),
        fixed(forecast.cycle_life, 0),
        "measured" if ended else f"{fixed(forecast.lower, 0)} to {fixed(forecast.upper, 0)}",
        fixed(forecast.remaining_cycles, 0),
        *(dates if has_dates else []),
        forecast.trust if forecast.in_distribution else "NO",
    ]


def without_repeats(notes: Sequence[tuple[str, str]], elsewhere: str) -> list[str]:
    """A line for each cell and text, but one for many texts that differ only in their numbers."""
    alike = defaultdict(list)
    for name, text in notes:
        alike[re.sub(r"\d[\d., ]*", "", text)].append((name, text))
    lines = []
    for kind in alike.values():
        names, texts = zip(*kind, strict=True)
        if len(set(texts)) == 1:
            lines.append(f"{name_some(names, 3)}: {texts[0]}")
        elif len(kind) <= _MAX_ALIKE_LINES:
            lines += [f"{name}: {text}" for name, text in kind]
        else:
            others = f"Likewise {name_some(names[1:], 3)}: {elsewhere}."
            lines.append(f"{names[0]}: {texts[0]} ({others})")
    return lines
