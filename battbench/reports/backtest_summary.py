"""What `battbench backtest` prints."""

from battbench.cell import AXES
from battbench.data.cyclers.names import printable
from battbench.questions.backtest import Backtest
from battbench.reports.forecast_summary import interval_name
from battbench.reports.terminal import fixed, print_table


def moments_table(result: Backtest) -> tuple[list[str], list[list[str]]]:
    """The headers, and a row for each moment."""

    def percent(value: float, sign: str = "") -> str:
        return "-" if fixed(value) == "-" else f"{value:{sign}z.0f}%"

    headers = [
        f"{AXES[result.axis]} run",
        "running",
        "not trusted",
        "ended since",
        "outlived",
        "error",
        "bias",
    ]
    rows = []
    for moment in result.moments.to_dict("records"):
        held = result.forecasts.loc[result.forecasts["cycle"] == moment["cycle"], "held"].dropna()
        rows.append(
            [
                *(
                    str(moment[name])
                    for name in ("cycle", "running", "untrusted", "ended", "outlived")
                ),
                percent(moment["mape"]),
                percent(moment["bias"], "+"),
                f"{held.sum()} of {len(held)}" if len(held) else "-",
                percent(100 * moment["width"]),
            ]
        )
    return [*headers, f"{interval_name(result.level)} held", "width"], rows


LEGEND = (
    "Error is the MAPE of the lives that are known by now, and a bias above 0 means forecasts that "
    "were too long. A running cell that has outlived its interval is a miss. Width is the "
    "interval over the forecast."
)


def print_backtest(result: Backtest) -> None:
    print_table(*moments_table(result), text_columns=0)
    for line in (LEGEND, *result.notes):
        print(printable(line))
