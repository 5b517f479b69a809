"""BibTeX from the configs' references. An entry holds their words, and nothing more."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from battbench.reports.typesetting import latex_text

_PERSON = r"(?:[A-Z]\.[ -]?)+ (?:[a-z]+ )?[A-Z][\w'-]+(?: [A-Z][\w'-]+)?"
_REFERENCE = re.compile(
    rf"(?P<author>{_PERSON}(?:(?:, | and ){_PERSON})*(?: et al\.)?), "
    r"(?P<rest>.+?)(?: \((?P<year>\d{4})\))?"
)
_ARTICLE = re.compile(r"(?P<title>.+), (?P<journal>[^,]+) (?P<volume>\d+), (?P<pages>\d+(?:-\d+)?)")


def bibliography(references: Sequence[str]) -> str:
    entries, keys = [], Counter[str]()
    for reference in references:
        kind, fields = _parsed(reference)
        key = _key(fields)
        keys[key] += 1
        key += f"-{keys[key]}" * (keys[key] > 1)
        lines = "".join(f"  {name} = {{{_value(name, text)}}},\n" for name, text in fields.items())
        entries.append(f"@{kind}{{{key},\n{lines}}}\n")
    return "\n".join(entries)


def _parsed(reference: str) -> tuple[str, dict[str, str]]:
    """Of `Authors, Title, Journal volume, pages (year)`. What has another form is kept whole."""
    if not (found := _REFERENCE.fullmatch(reference.strip())):
        return "misc", {"key": reference.split(",")[0], "note": reference}
    author = found["author"].replace(", ", " and ").replace(" et al.", " and others")
    year = {"year": found["year"]} if found["year"] else {}
    if year and (article := _ARTICLE.fullmatch(found["rest"])):
        return "article", {"author": author, **article.groupdict(), **year}
    title, _, where = found["rest"].partition(", ")
    if where.replace("-", "").isdigit():  # A journal and its pages, with no title.
        return "misc", {"author": author, "howpublished": found["rest"], **year}
    return "misc", {"author": author, "title": title} | (
        {"howpublished": where} if where else {}
    ) | year


def _key(fields: dict[str, str]) -> str:
    """Such as `severson2019data`."""
    surname = fields["author"].split(" and ")[0].split()[-1] if "author" in fields else ""
    words = re.findall(r"[^\W\d_]{4,}", fields.get("title") or fields.get("note", ""))
    key = f"{surname}{fields.get('year', '')}{''.join(words[:1])}".lower()
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", key)) or "reference"


def _value(name: str, text: str) -> str:
    # BibTeX counts even escaped braces.
    text = latex_text(text).replace(r"\{", r"\textbraceleft{}").replace(r"\}", r"\textbraceright{}")
    if name == "pages":
        return text.replace("-", "--")
    return f"{{{text}}}" if name == "title" else text  # The braces keep its capitals.
