"""What a comparison found, and the files of a paper that are made from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.files import write_text
from battbench.base.tables import to_csv
from battbench.errors import UserError
from battbench.leaderboard.boards import Board
from battbench.leaderboard.contenders import Contender
from battbench.leaderboard.gaps import Gap, meaning_of_verdicts
from battbench.leaderboard.methods_section import cited, paragraph
from battbench.leaderboard.standings import METRICS, Line
from battbench.leaderboard.tables import METRIC_HEADERS, decimals_of
from battbench.reports.bibtex import bibliography
from battbench.reports.typesetting import Table, latex_table, markdown_table

MEAN = "mean"
FILES = {
    "latex": "table.tex",
    "markdown": "table.md",
    "csv": "table.csv",
    "plot": "errors.pdf",
    "parity": "parity.pdf",
    "methods": "methods.txt",
    "bibtex": "references.bib",
}
_KNEE, _OF_KNEE = "knee_point", ("mape", "rank")
_FIGURE_SUFFIXES = (".pdf", ".svg", ".eps", ".png")

Scores = dict[str, Any]


@dataclass
class Comparison:
    """Methods side by side on a board.

    Attributes:
        against: the name of the row to which ratios are taken.
        level: of every interval.
        parts: for each test set, the rows as `battbench compare --json` gives them, best first.
        mean: the same for the mean over the test sets, of the rows that have them all.
        notes: which rows lack a test set, and the like.
    """

    board: Board = field(repr=False)
    against: str
    level: float
    parts: dict[str, list[Scores]] = field(repr=False)
    mean: list[Scores] = field(repr=False)
    notes: list[str]
    lines: dict[str, list[Line]] = field(repr=False)
    contenders: Sequence[Contender] = field(repr=False)

    @property
    def blocks(self) -> dict[str, list[Scores]]:
        """The parts, then their mean unless a pooled part or the only one stands for it.

        Rows are in order of name where a test set cannot rank them.
        """
        has_own_mean = len(self.lines) > 1 and self.board.pooled not in self.parts and self.mean
        blocks = self.parts | ({MEAN: self.mean} if has_own_mean else {})
        return {
            part: rows if rows[0]["can_rank"] else sorted(rows, key=lambda row: row["name"])
            for part, rows in blocks.items()
        }

    @property
    def table(self) -> pd.DataFrame:
        """A row for each part and method. `lower` and `upper` bound the ranking error."""
        rows = []
        for part, own in self.blocks.items():
            for row in own:
                lower, upper = row["intervals"][self.board.metric] or (np.nan, np.nan)
                ratio = {
                    f"ratio_{key}".removesuffix("_value"): v for key, v in row["ratio"].items()
                }
                knee = {f"knee_point_{key}": row.get(_KNEE, {}).get(key) for key in _OF_KNEE}
                place = {} if row["can_rank"] else {"rank": np.nan}
                rows.append(
                    row | {"part": part, "lower": lower, "upper": upper} | ratio | place | knee
                )
        columns = ["part", "name", "rank", "of", "n", *self._metrics, "lower", "upper"]
        columns += ["ratio", "ratio_lower", "ratio_upper", "verdict"]
        columns += ["bias", "within_15_percent", "coverage"]
        columns += ["health_mae"] * bool(self.board.experiments)
        columns += [f"knee_point_{key}" for key in _OF_KNEE] * self.board.ranks_curves
        return pd.DataFrame(rows).reindex(columns=columns)

    @property
    def _metrics(self) -> list[str]:
        return list(dict.fromkeys([*METRICS, self.board.metric]))

    @property
    def methods(self) -> str:
        """A paragraph on how the methods were compared, for a paper."""
        return paragraph(self.board, self.lines, self.contenders, self.against, self.level)

    @property
    def bibtex(self) -> str:
        """The references of the data and of the methods."""
        return bibliography(cited(self.board, self.lines, self.contenders))

    @property
    def is_simulated(self) -> bool:
        return any(one.facts.get("simulated") for own in self.contenders for one in own.answers)

    @property
    def caption(self) -> str:
        metric, output = self.board.metric_name, self.board.output.replace("_", " ")
        has_rivals = any(rows[0]["of"] > len(rows) for rows in self.parts.values())
        field = "all of the board's rows and these" if has_rivals else "these rows"
        pooled = f" {self.board.pooled} is the mean over labs." * (self.board.pooled in self.parts)
        small = [part for part, rows in self.blocks.items() if not rows[0]["can_rank"]]
        unranked = f" Too small to rank methods, so without places: {', '.join(small)}."
        return (
            f"{'SIMULATED cells. ' * self.is_simulated}Errors of the {output} on the board "
            f"{self.board.name}, with {self.level * 100:g}% intervals. The place is by {metric}, "
            f"among {field}. The ratio is of the {metric} to that of "
            f"{self.against}, paired. {meaning_of_verdicts()}{pooled}{unranked * bool(small)}"
        )

    def as_text(self) -> Table:
        """The table that the terminal, LaTeX and Markdown show."""
        headers = ["model", "place", *(METRIC_HEADERS[name] for name in self._metrics)]
        headers += ["ratio", "verdict", *["knee MAPE %", "knee place"] * self.board.ranks_curves]
        headers += ["coverage %", "SOH error"] * bool(self.board.experiments)
        blocks = {part: list(map(self._texts, rows)) for part, rows in self.blocks.items()}
        return Table(self.caption, headers, blocks)

    def to_latex(self) -> str:
        """A table for the booktabs package."""
        return latex_table(self.as_text())

    def to_markdown(self) -> str:
        return markdown_table(self.as_text())

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "board": self.board.name,
            "ranked_by": self.board.metric,
            "against": self.against,
            "level": self.level,
            "simulated": self.is_simulated,
            "parts": self.parts,
            "mean": self.mean,
            "notes": self.notes,
            "methods": self.methods,
            "bibtex": self.bibtex,
        }

    def write(self, folder: str | Path | None = None, **paths: str | Path | None) -> list[Path]:
        """Write a paper's files, and return their paths.

        Args:
            folder: gets them all, under their usual names.
            paths: single files: `latex`, `markdown`, `csv`, `methods`, `bibtex`, and the figures
                `plot` and `parity`, which may be PDF, SVG, EPS or PNG.
        """
        if unknown := paths.keys() - FILES.keys():
            raise TypeError(f"write takes {', '.join(FILES)}, not {', '.join(sorted(unknown))}")
        chosen = (
            {} if folder is None else {kind: Path(folder, name) for kind, name in FILES.items()}
        )
        chosen |= {kind: Path(path) for kind, path in paths.items() if path is not None}
        chosen = {kind: path.expanduser() for kind, path in chosen.items()}
        figures = {kind: chosen[kind] for kind in ("plot", "parity") if kind in chosen}
        for path in figures.values():
            if path.suffix.lower() not in _FIGURE_SUFFIXES:
                raise UserError(f"The figure {path} must end in {', '.join(_FIGURE_SUFFIXES)}.")
        texts = {
            "latex": self.to_latex,
            "markdown": self.to_markdown,
            "csv": lambda: to_csv(self.table, "%.6g"),
            "methods": lambda: f"{self.methods}\n",
            "bibtex": lambda: self.bibtex,
        }
        for kind in (kind for kind in chosen if kind in texts):
            write_text(chosen[kind], texts[kind]())
        if figures:
            self._draw(figures.get("plot"), figures.get("parity"))
        return list(chosen.values())

    def _draw(self, errors: Path | None, parity: Path | None) -> None:
        from battbench.leaderboard.paper_figures import plot_errors, plot_parity

        title = "SIMULATED cells" * self.is_simulated
        if errors:
            own = {one.name for one in self.contenders if not one.entry}
            plot_errors(self.table, self.board.metric, self.level, own, title, errors)
        if parity:
            plot_parity(self.lines, self.board.output, title, parity)

    def _texts(self, row: Scores) -> list[str]:
        def shown(value: float, interval: Sequence[float] | None, decimals: int) -> str:
            if not np.isfinite(value):
                return "–"
            has_interval = interval is not None and np.isfinite(interval).all()
            ends = "–".join(f"{end:.{decimals}f}" for end in interval or ())
            return f"{value:.{decimals}f}" + (f" ({ends})" if has_interval else "")

        metric = self.board.metric
        errors = [
            shown(row[name], row["intervals"][name] if name == metric else None, decimals_of(name))
            for name in self._metrics
        ]
        ratio_text = "1" if row["name"] == self.against else str(Gap(**row["ratio"]))
        place = f"{row['rank']}/{row['of']}" if row["can_rank"] else "–"
        texts = [row["name"], place, *errors, ratio_text, row["verdict"] or "–"]
        if self.board.ranks_curves:
            knee = row.get(_KNEE, {})
            texts.append(shown(knee.get("mape", np.nan), None, 1))
            texts.append(f"{knee['rank']}/{knee['of']}" if knee.get("can_rank") else "–")
        if self.board.experiments:
            texts.append(shown(100 * row.get("coverage", np.nan), None, 0))
            texts.append(shown(row.get("health_mae", np.nan), None, 1))
        return texts
