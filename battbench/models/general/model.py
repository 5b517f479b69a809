"""The mean of two small networks, corrected by reference cells where there are any."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.errors import check_choice, check_count
from battbench.inputs.fade import AGE, Fade
from battbench.models.episodes import REFERENCE_COUNTS, draw_episodes
from battbench.models.estimator import State, nest, unnest
from battbench.models.forecaster import Forecaster, Outlook
from battbench.models.general.examples import Examples, real_examples, simulated_examples
from battbench.models.general.features import PORTABLE, features
from battbench.models.general.network import run_network, train_network
from battbench.models.general.references import (
    Comparison,
    Settings,
    compare,
    corrected,
    fit_settings,
)

_COLUMNS = {"simulated": slice(None), "blended": PORTABLE, "real": PORTABLE}
_CURVES_PER_STEP = 4
_EXAMPLES_PER_STEP = 25
_SIMULATED_STEPS_FACTOR = 4
_STEPS_PER_CELL = 5
_EPISODES_PER_LAB, _CELLS_PER_EPISODE = 24, 12
_MIN_CELLS_TO_FIT_REFERENCES = 30


@dataclass(frozen=True)
class General(Forecaster):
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
        return state | {"references": np.array(self._fit_references(state, fades, rng))}

    def outlook(self, state: State, x: np.ndarray, references: Sequence[Fade] = ()) -> Outlook:
        if not references:
            return self._alone(state, x)
        found = compare(functools.partial(self._alone, state), x, references)
        return corrected(found, Settings(*state["references"]))

    def _alone(self, state: State, x: np.ndarray) -> Outlook:
        values = features(x)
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
            parts.append(simulated.take(rng.integers(len(simulated.x), size=count)))
        x, log_ratio, reached = Examples.joined(parts)
        return train_network(features(x)[:, PORTABLE], log_ratio, reached, steps, seed)

    def _fit_references(
        self, state: State, fades: Sequence[Fade], rng: np.random.Generator
    ) -> Settings:
        if len(fades) < _MIN_CELLS_TO_FIT_REFERENCES:
            return Settings()
        alone = functools.partial(self._alone, state)
        episodes = [
            episode.finished()
            for episode in draw_episodes(fades, _EPISODES_PER_LAB, _CELLS_PER_EPISODE, rng)
            if len(episode.references) == max(REFERENCE_COUNTS) and episode.reached.any()
        ]
        batches = []
        for turn, count in enumerate(REFERENCE_COUNTS):
            if own := episodes[turn :: len(REFERENCE_COUNTS)]:
                found = [compare(alone, e.x, e.references[:count]) for e in own]
                log_lives = [np.log(e.x[:, AGE]) + np.logaddexp(0, e.log_ratio) for e in own]
                weights = [np.full(len(e.x), 1 / len(e.x)) for e in own]
                joined = Comparison(*map(np.concatenate, zip(*found, strict=True)))
                batches.append((joined, np.concatenate(log_lives), np.concatenate(weights)))
        return fit_settings(batches) if batches else Settings()


@functools.cache  # It sees no cell, so every fold shares it.
def _simulated_network(steps: int, seed: int) -> State:
    x, log_ratio, reached = simulated_examples(_CURVES_PER_STEP * steps)
    return train_network(features(x), log_ratio, reached, _SIMULATED_STEPS_FACTOR * steps, seed)
