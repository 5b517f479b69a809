"""A test with a forecast for each of its cells: what the questions of a report are asked of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from battbench.base.cache import digest
from battbench.base.notes import Note
from battbench.base.progress import progress_bar
from battbench.cell import Cell
from battbench.data.cyclers.folder import CellReading, Reading, read_cells
from battbench.data.cyclers.settings import Settings
from battbench.errors import UserError, check_cell_names, name_some
from battbench.models.distribution import LEVEL, check_level
from battbench.prediction.answer import Forecast
from battbench.prediction.forecast import load_model, predict
from battbench.prediction.predictor import Predictor
from battbench.questions.backtest import Backtest, backtest
from battbench.training.threads import threads_for

Cells = str | Path | Reading | Sequence[Cell] | Sequence[CellReading]
"""The folder or file of a test, what `read_cells` made of it, or its cells."""
Model = str | Path | Sequence[Predictor] | None
_ALWAYS_REPLAYED, _REPLAYED_SHARE = 48, 0.1


class Replay(NamedTuple):
    """A test's backtest, or why it has none."""

    backtest: Backtest | None
    refusal: str = ""


@dataclass(frozen=True)
class ForecastedTest:
    """
    Attributes:
        cells, forecasts: the cells that have an answer, and those answers, in one order.
        failed: for each file that could not be read, and each cell that got no answer, why.
        sources: every cell as it was read, with or without an answer.
        model: the predictors that answered, or None if each cell got the one that suits it.
        notes: what the reader said of no one cell.
        settings: those saved beside the files.
    """

    cells: list[Cell]
    forecasts: list[Forecast]
    failed: dict[str, str] = field(default_factory=dict)
    level: float = LEVEL
    title: str = "Cell test"
    sources: Sequence[Cell | CellReading] = ()
    model: Sequence[Predictor] | None = None
    notes: Sequence[Note] = ()
    settings: Settings = field(default_factory=Settings)

    @cached_property
    def replay(self) -> Replay:
        """It takes several times as long as the forecasts, and is made when first asked for."""
        every = self.sources or self.cells
        # Cells by day and by cycle cannot be cut at one age.
        cycled = [source for source in every if cell_of(source).record.axis != "days"]
        sources = cycled if any(cell_of(source).last_cycle for source in cycled) else every
        sample = _replayed_sample(sources)
        try:
            result = backtest(sample, model=self.model, level=self.level)
        except UserError as error:
            return Replay(None, str(error))
        if len(sample) < len(sources):
            text = (
                f"To save time, {len(sample)} of the {len(sources):,} cells were drawn at random, "
                "and replayed with only each other as references. battbench backtest replays all."
            )
            result.notes.insert(0, Note.info("replayed_sample", text))
        if stored := len(every) - len(sources):
            text = f"Cells whose age is in days ({stored:,}) are left out. Replay them apart."
            result.notes.insert(0, Note.info("replayed_cycled", text))
        return Replay(result)

    @cached_property
    def unanswered(self) -> list[Cell]:
        """The cells that have run for a while and have no forecast, as when they are too young."""
        answered = {cell.id for cell in self.cells}
        cells = map(cell_of, self.sources)
        return [cell for cell in cells if cell.id not in answered and cell.last_cycle]


def forecast_test(
    cells: Cells,
    *,
    model: Model = None,
    level: float = LEVEL,
    trust_code: bool = False,
    title: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> ForecastedTest:
    """Forecast each cell with the others as its references, as `predict --reference` does.

    Args:
        progress: is told how many cells are done, and of how many.
        options: for a path, those of `read_cells`.
    """
    check_level(level)
    if isinstance(cells, str | Path):
        title = title or Path(cells).expanduser().resolve().name
        cells = read_cells(cells, **options)
    elif options:
        raise TypeError(f"{name_some(options)} is for reading a path, and cells were given")
    reading = cells if isinstance(cells, Reading) else Reading([])
    sources: list[Cell | CellReading] = list(cells.found if isinstance(cells, Reading) else cells)
    tested = [cell_of(source) for source in sources]
    check_cell_names(cell.id for cell in tested)
    named = model or "general"
    predictors = load_model(named, trust_code) if isinstance(named, str | Path) else named
    # Given references, `predict` takes `general` by itself, and its answer says why.
    asked = predictors if model else None
    references = [cell for cell in tested if cell.last_cycle and predictors[0].sees_whole_records]

    answered, forecasts, refused = [], [], {}
    with progress_bar("Forecasting", len(tested)) as advance, threads_for(large=False):
        for done, cell in enumerate(tested, start=1):
            try:
                forecasts.append(predict(cell, asked, references=references, level=level))
                answered.append(cell)
            except UserError as error:
                refused[cell.id] = str(error)
            advance(1)
            if progress:
                progress(done, len(tested))
    failed, title = reading.failed | refused, title or ForecastedTest.title
    return ForecastedTest(
        answered,
        forecasts,
        failed,
        level,
        title,
        sources,
        predictors,
        reading.notes,
        reading.settings,
    )


def _replayed_sample(sources: Sequence[Any]) -> Sequence[Any]:
    """The draw reads the cells' names alone, and so favours neither short lives nor long ones."""
    count = max(_ALWAYS_REPLAYED, round(_REPLAYED_SHARE * len(sources)))
    if len(sources) <= count:
        return sources
    return sorted(sources, key=lambda source: digest(cell_of(source).id))[:count]


def cell_of(source: Cell | CellReading) -> Cell:
    return source.cell if isinstance(source, CellReading) else source
