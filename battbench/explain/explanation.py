"""The explanation of a run: each cell's predicted life, shared out among what the model saw."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from battbench.base.progress import progress_bar
from battbench.base.specs import class_path
from battbench.cell import Cell
from battbench.errors import UserError, check_choice, check_count, name_some
from battbench.explain.attributor import Attributor
from battbench.explain.choice import attributor_for
from battbench.explain.linear import Coefficients
from battbench.explain.parts import Part, mean_part, mean_size
from battbench.explain.slopes import lives, local_slopes, mean_slopes
from battbench.explain.windows import Windows, find_windows
from battbench.prediction.predictor import Predictor
from battbench.targets.base import ANCHOR, anchor_of
from battbench.training.samples import collect

DEFAULT_CYCLE = 100
_LOOSE_SHARE, _LOOSE_CYCLES = 0.05, 2.0


@dataclass(frozen=True)
class CellExplanation:
    """`life` is `reference_life`, plus the contributions of `parts`, plus `remainder`, in cycles.

    `held_out` is whether `fold` was fitted without the cell.
    """

    cell: Cell
    cycle: int
    fold: int
    held_out: bool
    life: float
    reference_life: float
    parts: list[Part]

    @property
    def contributed(self) -> float:
        return float(sum(part.cycles.sum() for part in self.parts))

    @property
    def remainder(self) -> float:
        return self.life - self.reference_life - self.contributed

    @property
    def adds_up(self) -> bool:
        allowed = max(_LOOSE_SHARE * abs(self.life - self.reference_life), _LOOSE_CYCLES)
        return abs(self.remainder) <= allowed


@dataclass(frozen=True)
class Explanation:
    """The cells explained, from the shortest predicted life to the longest.

    Attributes:
        attributor: the first fold's, which says how contributions were found.
        predicted_cells: how many cells the run predicted, explained or not.
        coefficients: of a linear model, in cycles per standard deviation; the folds' mean.
        windows: the thesis's analysis of the first fold, for `ic_cnn`.
    """

    attributor: Attributor
    cells: list[CellExplanation]
    predicted_cells: int
    folds: int
    simulated: bool
    coefficients: Part | None
    windows: Windows | None
    warnings: list[str]

    @cached_property
    def overall(self) -> list[Part]:
        """For each part, the mean size of its contributions over the cells, in bands."""
        return [mean_size(same) for same in zip(*(c.parts for c in self.cells), strict=True)]


def explain(
    predictors: Sequence[Predictor],
    cells: Sequence[Cell],
    include: Collection[str] = (),
    cycle: int | None = None,
) -> Explanation:
    """Explain a run's predictors on its cells. See `explain_run` for `include` and `cycle`."""
    as_given = {cell.without_formation(): cell for cell in cells}
    seen_at = _cycles_to_explain(predictors[0], list(as_given), cycle)
    for name in include:
        check_choice("cell", name, [cell.id for cell in cells])
        if name not in (cell.id for cell in seen_at):
            raise UserError(
                f"The run has no prediction for {name}: it was dead or unmeasured by then.\n"
                "Choose a cell that is in predictions.csv."
            )
    trained = [set(predictor.training_cells) for predictor in predictors]
    training = [{c: at for c, at in seen_at.items() if c.id in names} for names in trained]
    if not all(training):
        raise UserError(
            "No training cell was alive at the observed cycle, so there is nothing to compare "
            "with.\nRepeat the run with an earlier observe."
        )
    attributors = [
        attributor_for(predictor.method)(predictor.ensemble, [c.view(at) for c, at in own.items()])
        for predictor, own in zip(predictors, training, strict=True)
    ]
    fold_of = {
        cell: next((fold for fold, names in enumerate(trained) if cell.id not in names), 0)
        for cell in seen_at
    }
    held_out = {cell: cell.id not in trained[fold] for cell, fold in fold_of.items()}
    chosen = choose(held_out, attributors[0].max_cells, include)

    explained = []
    with progress_bar("Explaining cells", len(chosen)) as advance:
        for fold, attributor in enumerate(attributors):
            own = {cell: seen_at[cell] for cell in chosen if fold_of[cell] == fold}
            for cell, life, reference_life, parts in _attribute(attributor, own):
                skipped = as_given[cell].formation_cycles
                facts = as_given[cell], own[cell] + skipped, fold, held_out[cell]
                explained.append(
                    CellExplanation(*facts, life + skipped, reference_life + skipped, parts)
                )
                advance(1)

    coefficients = [
        attributor.per_deviation(_slopes_at_reference(attributor, own))
        for attributor, own in zip(attributors, training, strict=True)
        if isinstance(attributor, Coefficients)
    ]
    windows = None
    if class_path(predictors[0].method.model) == "battbench.models.ic_cnn.IcCnn":
        slopes = _slopes_at_reference(attributors[0], training[0])
        windows = find_windows(predictors[0], training[0], attributors[0].per_scaled_output(slopes))
    return Explanation(
        attributors[0],
        sorted(explained, key=lambda one: one.life),
        len(seen_at),
        len(predictors),
        any(cell.simulated for cell in cells) or any(p.simulated for p in predictors),
        mean_part(coefficients) if coefficients else None,
        windows,
        _loose(explained),
    )


def choose(held_out: dict[Cell, bool], count: int, include: Collection[str]) -> list[Cell]:
    """The cells named, and more up to `count`: held-out ones first, spread evenly as they come."""
    chosen = [cell for cell in held_out if cell.id in include]
    for wanted in (True, False):
        pool = [cell for cell in held_out if held_out[cell] == wanted and cell.id not in include]
        room = int(np.clip(count - len(chosen), 0, len(pool)))
        chosen += [pool[(2 * index + 1) * len(pool) // (2 * room)] for index in range(room)]
    return chosen


def _cycles_to_explain(
    predictor: Predictor, cells: Sequence[Cell], cycle: int | None
) -> dict[Cell, int]:
    """One predicted cycle for each cell that has any, from the shortest life to the longest."""
    sampling, input = predictor.sampling, predictor.method.seen_input
    if cycle is not None:
        check_count("--cycle", cycle)
        if sampling.observe not in ("all", cycle):
            raise UserError(
                f"This run predicts at observe={sampling.observe} alone.\n"
                f"Leave out --cycle, or repeat the run with observe={cycle} or observe=all."
            )
    return {
        cell: int(at[np.abs(at - (cycle or DEFAULT_CYCLE)).argmin()])
        for cell in sorted(cells, key=lambda cell: cell.cycle_life or cell.last_cycle)
        if len(at := sampling.observed(cell, input))
    }


def _attribute(
    attributor: Attributor, seen_at: dict[Cell, int]
) -> Iterator[tuple[Cell, float, float, list[Part]]]:
    """Each cell with its life, the reference's life and its contributions."""
    if not seen_at:
        return
    ensemble, start = attributor.ensemble, attributor.start()
    target = ensemble.method.target
    samples = collect(attributor.input, list(seen_at), lambda cell: np.array([seen_at[cell]]))
    ends = ensemble.encoded(samples.x).mean(axis=0)
    for (cell, cycle), end, anchor in zip(seen_at.items(), ends, samples.anchors, strict=True):
        life, reference_life = lives(target, np.array([end, start]), anchor)
        if not np.isfinite(life):
            raise UserError(
                f"The model predicts no life for {cell.id}, so there is none to explain.\n"
                "Train it on cells that reached their end of life."
            )
        parts = attributor.parts(cell.view(cycle), mean_slopes(target, start, end, anchor))
        yield cell, float(life), float(reference_life), parts


def _slopes_at_reference(attributor: Attributor, training: dict[Cell, int]) -> np.ndarray:
    cell, cycle = list(training.items())[len(training) // 2]
    anchor = np.array([anchor_of(cell.view(cycle), cycle)], ANCHOR)[0]
    return local_slopes(attributor.ensemble.method.target, attributor.start(), anchor)


def _loose(explained: Sequence[CellExplanation]) -> list[str]:
    names = [one.cell.id for one in explained if not one.adds_up]
    text = (
        f"The contributions of {name_some(names)} miss the change in life by more than "
        f"{_LOOSE_SHARE:.0%}. Read them as a sketch."
    )
    return [text] if names else []
