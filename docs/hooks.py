"""MkDocs hooks. Pages are written to read well in the repository; these fit them to the site."""

import posixpath
import re
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from battbench.leaderboard.boards import load_boards
from battbench.leaderboard.cards import card_texts
from battbench.leaderboard.standings import standings

ROOT = Path(__file__).resolve().parent.parent
_FROM_OUTSIDE_DOCS = (
    "CONTRIBUTING.md",
    *(f"benchmarks/**/*.{end}" for end in ("md", "png", "html")),
)
_CODE_OR_LINK = re.compile(r"(?ms)^```.*?^```|(!?)\[([^\[\]]*)\]\((?!\w+:|#)([^)#\s]+)(#[^)]*)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Take in the results and the cards as they are now, and give every page a place."""
    for path in (path for pattern in _FROM_OUTSIDE_DOCS for path in sorted(ROOT.glob(pattern))):
        files.append(
            File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path))
        )
    boards = load_boards()
    scored = {board.name: standings(board, ROOT / "benchmarks/results") for board in boards}
    for path, text in card_texts(boards, scored, ROOT / "docs/methods").items():
        uri = f"methods/{path.name}"
        if committed := files.get_file_from_path(uri):
            files.remove(committed)
        files.append(File.generated(config, uri, content=text))

    pages = sorted(file.src_uri for file in files.documentation_pages())
    unplaced = [page for page in pages if page not in set(_entries(config.nav))]
    config.nav = _expanded(config.nav, unplaced)
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Point links at the site's copies. A link to a file that the site lacks becomes its text."""
    uri = page.file.src_uri
    is_outside = uri.startswith("benchmarks/") or uri == "CONTRIBUTING.md"
    folder = posixpath.dirname(uri if is_outside else f"docs/{uri}")

    def relinked(found: re.Match[str]) -> str:
        mark, text, target, anchor = found.groups("")
        in_repository = posixpath.normpath(posixpath.join(folder, target))
        if not target or not (ROOT / in_repository).exists():
            return found[0]  # Code, a new card, or a broken link for MkDocs to report.
        in_site = in_repository.removeprefix("docs/")
        if files.get_file_from_path(in_site) is None:
            return text
        return (
            f"{mark}[{text}]({posixpath.relpath(in_site, posixpath.dirname(uri) or '.')}{anchor})"
        )

    return _CODE_OR_LINK.sub(relinked, markdown)


def _entries(nav: Any) -> Iterator[str]:
    if isinstance(nav, str):
        yield nav
    else:
        for child in nav.values() if isinstance(nav, dict) else nav:
            yield from _entries(child)


def _expanded(nav: Any, unplaced: list[str]) -> Any:
    """The nav with each pattern replaced by its pages, which it takes out of `unplaced`."""
    if isinstance(nav, str):
        return nav
    if isinstance(nav, dict):
        return {title: _expanded(child, unplaced) for title, child in nav.items()}
    entries = []
    for entry in nav:
        if isinstance(entry, str) and "*" in entry:
            matching = [page for page in unplaced if fnmatch(page, entry)]
            unplaced[:] = [page for page in unplaced if page not in matching]
            entries += matching
        else:
            entries.append(_expanded(entry, unplaced))
    return entries
