"""What `battbench whatif` prints, and the sentences that its page shares."""

import math

from battbench.base.notes import Note
from battbench.cell import AXES
from battbench.data.cyclers.names import printable
from battbench.models.conditions.design import Factor
from battbench.questions.whatif import WhatIf
from battbench.questions.whatif_factors import conditions_text, value_text
from battbench.reports.forecast_summary import interval_name
from battbench.reports.terminal import print_table


def life_text(life: float) -> str:
    """Three digits, which is more than any answer is good for."""
    return f"{float(f'{life:.3g}'):,.0f}" if math.isfinite(life) else "-"


def range_text(lower: float, upper: float) -> str:
    return f"{life_text(lower)} to {life_text(upper)}" if math.isfinite(lower + upper) else "-"


def factors_text(result: WhatIf) -> str:
    def tested(factor: Factor) -> str:
        levels = list(map(value_text, factor.levels))
        return ", ".join(levels) if factor.is_named else f"{levels[0]} to {levels[-1]}"

    return "; ".join(f"{factor.name} {tested(factor)}" for factor in result.fit.factors)


def extent_text(result: WhatIf) -> str:
    tested = result.fit.design.tested
    cells, ended = sum(len(one.replicates) for one in tested), sum(one.ended for one in tested)
    return f"{cells} cells at {len(tested)} conditions, {ended} of the cells ended"


def spread_text(result: WhatIf) -> str:
    lower, upper = result.fit.spread.interval(result.level)
    if not math.isfinite(lower + upper):
        return "The spread between cells is not known: it takes replicates."
    return (
        f"Between replicates, {100 * result.level:g}% of cells live {lower:.2f} to {upper:.2f} "
        "times as long as their median."
    )


def left_out_text(result: WhatIf) -> str:
    """How often it is right on the user's own test."""
    if result.left_out is None:
        return ""
    if not (scores := result.scores):
        return "With so few conditions, none can be left out to check the answers."
    checked, tested = scores["conditions"], len(result.fit.design.tested)
    which = "each condition" if checked == tested else f"{checked} of the {tested} conditions"
    text = (
        f"With {which} left out in turn, the last SOH was missed by "
        f"{scores['health_mae']:.1f} points on average"
    )
    if known := scores["known"]:
        lives = "one known median life" if known == 1 else f"{known} known median lives"
        text += f", and the {lives} by {scores['mape']:.0f}%"
    text += "."
    if scores["judged"]:
        text += f" The interval held for {scores['held']} of {scores['judged']}."
    return text


def arrhenius_text(result: WhatIf) -> str:
    if not (law := result.arrhenius):
        return ""
    if not law.energy_ev:
        return f"No activation energy. {law.verdict}"
    value, lower, upper = law.energy_ev
    return f"The activation energy is {value:.2f} eV ({lower:.2f} to {upper:.2f}). {law.verdict}"


def _flagged(note: Note) -> str:
    return "Do not trust this. " * (note.severity == "critical") + note


def print_whatif(result: WhatIf) -> None:
    factors, unit = result.fit.factors, AXES[result.axis]
    lines = [f"{extent_text(result)}. Life ends at {result.end_of_life}."]
    lines.append(f"Tested: {factors_text(result)}.")
    print(*map(printable, lines), sep="\n")
    if result.answers:
        headers = ["", *(printable(factor.name) for factor in factors), f"median life, {unit}"]
        headers += [interval_name(result.level), "for one cell"]
        rows = [
            [
                str(number),
                *(printable(value_text(value)) for value in answer.at.values()),
                life_text(answer.cycle_life),
                range_text(answer.lower, answer.upper),
                range_text(answer.cell_lower, answer.cell_upper),
            ]
            for number, answer in enumerate(result.answers, start=1)
        ]
        print_table(headers, rows)
    lines = [
        f"{number}: {_flagged(note)}"
        for number, answer in enumerate(result.answers, start=1)
        for note in answer.notes
    ]
    if not result.answers:
        lines.append(f"Ask for a life with, say: --at {conditions_text(result.about)}")
    lines += map(_flagged, result.notes)
    lines += [spread_text(result), left_out_text(result), arrhenius_text(result)]
    if result.suggestions:
        lines.append("Testing these would teach most:")
    lines += [
        f"  {conditions_text(one.at)} (about {life_text(one.life)} {unit}; intervals "
        f"{one.narrows:.0%} narrower{' with those above' * (place > 0)})"
        for place, one in enumerate(result.suggestions)
    ]
    print(*map(printable, filter(None, lines)), sep="\n")
