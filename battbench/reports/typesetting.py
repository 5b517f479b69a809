"""Tables of text as LaTeX and as Markdown. Whatever a name holds, it is shown as it was typed."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

Rows = Sequence[Sequence[str]]

_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # After \\, they would be its arguments.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "–": "--",
    **{
        sign: f"$\\{name}$"
        for sign, name in zip(
            "≈≤≥≠∞∂∑√∇∘",
            ["approx", "leq", "geq", "neq", "infty", "partial", "Sigma", "surd", "nabla", "circ"],
            strict=True,
        )
    },
    "\N{MINUS SIGN}": "$-$",
    "\N{INCREMENT}": r"$\Delta$",
    **{chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)},
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_GREEK_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
_LINES_OF_A_PAGE = 40
_LAST_OF_PDFLATEX = 0x17F
"""The end of Latin Extended-A."""


class Table(NamedTuple):
    """Rows in titled blocks. The first column is text, and the others are numbers."""

    caption: str
    headers: Sequence[str]
    blocks: dict[str, list[list[str]]]


def latex_text(text: str) -> str:
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    # Two hyphens would become a dash.
    pieces = re.split(r"(?<=-)(?=-)", text)
    return "{}".join("".join(_LATEX.get(c) or _greek(c) for c in piece) for piece in pieces)


def latex_table(table: Table) -> str:
    """A float for booktabs, or several if one would not fit a page."""
    count = len(table.headers)
    text = ["% Needs \\usepackage{booktabs}."]
    for number, blocks in enumerate(_pages(table)):
        caption = latex_text(table.caption) if number == 0 else "Continued."
        text += [r"\begin{table}", r"\centering\small", f"\\caption{{{caption}}}", r"\smallskip"]
        text += [
            f"\\begin{{tabular}}{{l{'r' * (count - 1)}}}",
            r"\toprule",
            _latex_row(table.headers),
        ]
        for title, rows in blocks:
            text.append(r"\midrule")
            text.append(f"\\multicolumn{{{count}}}{{l}}{{\\emph{{{latex_text(title)}}}}} \\\\")
            text += map(_latex_row, rows)
        text += [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    if any(ord(letter) > _LAST_OF_PDFLATEX for line in text for letter in line):
        text.insert(
            1, "% A name has letters that may need XeLaTeX or LuaLaTeX, and a font for them."
        )
    return "\n".join(text) + "\n"


def markdown_table(table: Table) -> str:
    rows = [[title, *row] for title, own in table.blocks.items() for row in own]
    rule = "| --- | --- |" + " ---: |" * (len(table.headers) - 1)
    header, *body = (
        f"| {' | '.join(map(_markdown_text, row))} |" for row in [["part", *table.headers], *rows]
    )
    return "\n".join([_markdown_text(table.caption), "", header, rule, *body]) + "\n"


def _greek(letter: str) -> str:
    """pdfLaTeX has Greek letters only in mathematics."""
    if not (found := _GREEK.fullmatch(unicodedata.name(letter, ""))):
        return letter
    name = found[2].lower().replace("lamda", "lambda")
    if found[1] == "SMALL":
        return "o" if name == "omicron" else f"$\\{name}$"
    return f"$\\{name.title()}$" if name.title() in _GREEK_CAPITALS else letter


def _latex_row(row: Sequence[str]) -> str:
    return " & ".join(map(latex_text, row)) + r" \\"


def _pages(table: Table) -> Iterator[list[tuple[str, Rows]]]:
    page: list[tuple[str, Rows]] = []
    for title, rows in table.blocks.items():
        for start in range(0, len(rows), _LINES_OF_A_PAGE):
            block = rows[start : start + _LINES_OF_A_PAGE]
            if page and sum(len(own) + 2 for _, own in page) + len(block) > _LINES_OF_A_PAGE:
                yield page
                page = []
            page.append((title, block))
    yield page


def _markdown_text(text: str) -> str:
    """An underscore inside a word is no emphasis, and stays bare."""
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", text)
