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
    headers = ["cell", "model", "cycles seen", "life", "90% interval", "remaining", "trust it?"]
    print_table(headers, map(_row, forecasts), text_columns=2)
    if (axes := {forecast.axis for forecast in forecasts}) != {"cycles"}:
        print(f"Lives are in {' or '.join(AXES[axis] for axis in sorted(axes))}.")
    said = [(f.id, f"{f.model} answered, as {f.reason}.") for f in forecasts]
    said += [(f.id, warning) for f in forecasts for warning in f.warnings]
    for line in _without_repeats(said):
        print(printable(line))


def _row(forecast: Forecast) -> list[str]:
    interval = f"{fixed(forecast.lower, 0)} to {fixed(forecast.upper, 0)}"
    trust = "early" if forecast.ask_again_cycle else "yes"
    return [
        printable(forecast.id),
        printable(forecast.model),
        "all" if forecast.reached_end_of_life else str(forecast.observed_cycles),
        fixed(forecast.cycle_life, 0),
        "measured" if forecast.reached_end_of_life else interval,
        fixed(forecast.remaining_cycles, 0),
        trust if forecast.in_distribution else "NO",
    ]


def _without_repeats(said: Sequence[tuple[str, str]]) -> list[str]:
    """A line for each cell and text, but one for many texts that differ only in their numbers."""
    alike = defaultdict(list)
    for name, text in said:
        alike[re.sub(r"\d[\d., ]*", "", text)].append((name, text))
    lines = []
    for kind in alike.values():
        names, texts = zip(*kind, strict=True)
        if len(set(texts)) == 1:
            lines.append(f"{name_some(names, 3)}: {texts[0]}")
        elif len(kind) <= _MAX_ALIKE_LINES:
            lines += [f"{name}: {text}" for name, text in kind]
        else:
            others = f"Likewise {name_some(names[1:], 3)}: --csv or --html has each."
            lines.append(f"{names[0]}: {texts[0]} ({others})")
    return lines
