"""Builds `site/` with Zensical, from a copy of the pages in which links and menu fit the site.

The pages themselves are written to read well in the repository.
"""

import posixpath
import re
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import yaml

from battbench.leaderboard.boards import load_boards
from battbench.leaderboard.cards import card_texts
from battbench.leaderboard.standings import standings

ROOT = Path(__file__).resolve().parent.parent
STAGE = ROOT / "build" / "site"
_SOURCES = (
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "docs/**/*.*",
    *(f"benchmarks/**/*.{end}" for end in ("md", "png", "html")),
)
_CODE_OR_LINK = re.compile(r"(?ms)^```.*?^```|(!?)\[([^\[\]]*)\]\((?!\w+:|#)([^)#\s]+)(#[^)]*)?\)")


def main() -> int:
    """The status is not 0 if a link or an anchor is broken."""
    shutil.rmtree(STAGE, ignore_errors=True)
    files = _copy_pages()
    config = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    pages, placed = (
        sorted(name for name in files if name.endswith(".md")),
        {*_entries(config["nav"])},
    )
    if missing := sorted(entry for entry in placed - {*pages} if "*" not in entry):
        sys.exit(f"The nav of mkdocs.yml names pages that do not exist: {', '.join(missing)}")
    config["nav"] = _expanded(config["nav"], [page for page in pages if page not in placed])
    (STAGE / "mkdocs.yml").write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")

    status = subprocess.call([sys.executable, "-m", "zensical", "build", "--strict"], cwd=STAGE)
    if status == 0:
        shutil.rmtree(ROOT / "site", ignore_errors=True)
        shutil.move(STAGE / "site", ROOT / "site")
    return status


def _copy_pages() -> Collection[str]:
    """The names of the site's files. The models' cards are as the results now have them."""
    boards = load_boards()
    scored = {board.name: standings(board, ROOT / "benchmarks/results") for board in boards}
    cards = card_texts(boards, scored, ROOT / "docs/methods")
    paths = [*cards, *(path for pattern in _SOURCES for path in ROOT.glob(pattern))]
    files = {
        _in_site(path.relative_to(ROOT).as_posix()): path
        for path in paths
        if path.suffix not in (".py", ".pyc")
    }
    for name, path in files.items():
        (copy := STAGE / "docs" / name).parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".md":
            text = cards.get(path) or path.read_text(encoding="utf-8")
            copy.write_text(_relinked(text, path, name, files), encoding="utf-8")
        else:
            shutil.copy(path, copy)
    return files


def _in_site(in_repository: str) -> str:
    return in_repository.removeprefix("docs/")


def _relinked(markdown: str, page: Path, name: str, files: Collection[str]) -> str:
    """Point links at the site's copies. A link to a file that the site lacks becomes its text."""
    folder = page.parent.relative_to(ROOT).as_posix()

    def relinked(found: re.Match[str]) -> str:
        mark, text, target, anchor = found.groups("")
        in_repository = posixpath.normpath(posixpath.join(folder, target))
        if not target:
            return found[0]  # Code.
        if (in_site := _in_site(in_repository)) not in files:
            # Zensical checks only the links to pages, and not those to pictures or code.
            if not (ROOT / in_repository).exists():
                sys.exit(f"{page} links to {target}, which does not exist.")
            return text
        return (
            f"{mark}[{text}]({posixpath.relpath(in_site, posixpath.dirname(name) or '.')}{anchor})"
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


if __name__ == "__main__":
    sys.exit(main())
