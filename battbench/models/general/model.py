"""The mean of two small networks, corrected by reference cells where there are any."""

import functools
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.errors import check_choice, check_count
from battbench.inputs.fade import Fade, whole_fades
from battbench.inputs.history import History
from battbench.models.distribution import LifeDistribution
from battbench.models.episodes import Episode, rehearse
from battbench.models.estimator import State, nest, unnest
from battbench.models.fade_forecaster import FadeForecaster, Outlook
from battbench.models.general.examples import (
    LOWEST_LIMIT,
    Examples,
    real_examples,
    simulated_examples,
)
from battbench.models.general.features import PORTABLE, features, unevenness
from battbench.models.general.network import Steadying, run_network, train_network
from battbench.models.general.references import (
    LineUp,
    Settings,
    compare,
    corrected,
    fit_settings,
    line_up,
)

_COLUMNS = {"simulated": slice(None), "blended": PORTABLE, "real": PORTABLE}
_CURVES_PER_STEP = 4
_EXAMPLES_PER_STEP = 25
_SIMULATED_STEPS_FACTOR = 4
_STEPS_PER_CELL = 5
_EARLIER_SHARE_RANGE = 0.75, 0.97
_COST_OF_A_MOVE, _EXTRA_COST_IF_UNEVEN = 5, 45
_MAX_REFERENCES_TO_FIT = 8
_NEAR_THE_RECORD = 1.25
_LONGEST_KNOWN_CYCLES = 5000
_MIN_CELLS_TO_FIT_REFERENCES = 30
_LINED: "WeakKeyDictionary[History, dict[tuple[Fade, ...], LineUp]]" = WeakKeyDictionary()
"""An episode is rehearsed by the fits of many folds."""


@dataclass(frozen=True)
class General(FadeForecaster):
    """
    Attributes:
        members: networks to average. `simulated` learns from simulated fade laws alone, `real`
            from the training cells alone, and `blended` from half of each.
        steps: of training on real cells. A handful of cells takes fewer.
    """

    members: tuple[str, ...] = ("simulated", "blended")
    steps: int = 800
    uses_seed = True

    def __post_init__(self) -> None:
        check_count("model.steps", self.steps)
        check_count("The number of model.members", len(self.members))
        for member in self.members:
            check_choice("member", member, _COLUMNS)

    def learn(self, fades: Sequence[Fade], seed: int) -> State:
        rng = np.random.default_rng(seed)
        state: State = {}
        for member in self.members:
            state |= nest(member, self._train(member, fades, rng, seed))
        return state | {"references": np.array(Settings())}

    def fit(self, cells: Sequence[Cell], seed: int) -> State:
        state = self.learn(whole_fades([cell for cell in cells if _shows_its_fade(cell)]), seed)
        if len(cells) >= _MIN_CELLS_TO_FIT_REFERENCES:
            state["references"] = np.array(self._fit_references(state, rehearse(cells)))
        return state

    def extrapolate(self, state: State, history: History, references: Sequence[Fade]) -> Outlook:
        if not references:
            return self._alone(state, features(history))
        found = compare(functools.partial(self._alone, state), _lined(history, tuple(references)))
        return corrected(found, Settings(*state["references"]))

    def validity(self, state: State, view: Record, life: LifeDistribution) -> list[Note]:
        notes = []
        if (limit := view.end_of_life_ah / view.first_ah) < LOWEST_LIMIT:
            text = (
                f"Its end of life is at {limit:.0%} of its first capacity, and the model has seen "
                f"none under {LOWEST_LIMIT:.0%}. Check --nominal-ah and --end-of-life."
            )
            notes.append(Note.critical("end_too_low", text))
        if view.axis == "days":
            text = (
                "The model has seen few tests by day, and none of many years in storage. It takes "
                "a day for a cycle."
            )
            notes.append(Note.warning("by_day", text))
        if life.median > _LONGEST_KNOWN_CYCLES:
            text = (
                f"Few cells that the model knows lived past {_LONGEST_KNOWN_CYCLES} {view.step}s, "
                "and it tends to give such cells too short a life. References mend that."
            )
            notes.append(Note.warning("longer_than_known", text))
        return notes

    def _alone(self, state: State, values: np.ndarray) -> Outlook:
        answers = [run_network(unnest(m, state), values[:, _COLUMNS[m]]) for m in self.members]
        return Outlook(*np.mean(answers, axis=0))

    def _train(
        self, member: str, fades: Sequence[Fade], rng: np.random.Generator, seed: int
    ) -> State:
        if member == "simulated":
            return _simulated_network(self.steps, seed)
        steps = min(self.steps, _STEPS_PER_CELL * max(len(fades), 20))
        count = _EXAMPLES_PER_STEP * steps
        parts = [real_examples(fades, count, rng)]
        if member == "blended":
            simulated = simulated_examples(_CURVES_PER_STEP * self.steps)
            parts.append(simulated.take(rng.integers(len(simulated.history), size=count)))
        return _trained(member, Examples.joined(parts), steps, seed)

    def _fit_references(self, state: State, episodes: Sequence[Episode]) -> Settings:
        episodes = [one for one in episodes if one.references and one.reached]
        lab_sizes, by_count = Counter(one.lab for one in episodes), defaultdict(list)
        for one in episodes:
            references = one.references[:_MAX_REFERENCES_TO_FIT]
            log_life = np.log(one.history.age[0]) + np.logaddexp(0, one.log_ratio)
            lined = _lined(one.history, references)
            by_count[len(references)].append((lined, log_life, 1 / lab_sizes[one.lab]))
        batches = []
        for own in by_count.values():
            lined, log_lives, weights = zip(*own, strict=True)
            joined = LineUp(*map(np.concatenate, zip(*lined, strict=True)))
            found = compare(functools.partial(self._alone, state), joined)
            batches.append((found, np.array(log_lives), np.array(weights)))
        return fit_settings(batches) if batches else Settings()


def _shows_its_fade(cell: Cell) -> bool:
    """A life that was only given, long after the record ends, says nothing of the way there."""
    return (cell.cycle_life or 0) <= _NEAR_THE_RECORD * cell.last_cycle


def _lined(history: History, references: tuple[Fade, ...]) -> LineUp:
    known = _LINED.setdefault(history, {})
    if references not in known:
        known[references] = line_up(history, references)
    return known[references]


@functools.cache  # It sees no cell, so every fold shares it.
def _simulated_network(steps: int, seed: int) -> State:
    examples = simulated_examples(_CURVES_PER_STEP * steps)
    return _trained("simulated", examples, _SIMULATED_STEPS_FACTOR * steps, seed)


def _trained(member: str, examples: Examples, steps: int, seed: int) -> State:
    (history, log_ratio, reached), columns = examples, _COLUMNS[member]
    share = np.random.default_rng(seed).uniform(*_EARLIER_SHARE_RANGE, len(history))
    cost = _COST_OF_A_MOVE + _EXTRA_COST_IF_UNEVEN * unevenness(history)
    earlier = Steadying(features(history.earlier(share))[:, columns], share, cost)
    return train_network(features(history)[:, columns], log_ratio, reached, earlier, steps, seed)
