"""Forecasters that read the capacity alone, with intervals from their errors on cells left out."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from battbench.cell import Cell, Record
from battbench.inputs.fade import Fade, History, whole_fades
from battbench.inputs.fade_history import FadeHistory, as_history
from battbench.models.distribution import SHARES, LifeDistribution
from battbench.models.episodes import rehearse
from battbench.models.estimator import State, nest, unnest
from battbench.models.forecaster import Forecaster
from battbench.models.spread import Errors, Spread

MIN_GAP = 0.002
"""A cell that is alive is taken to have at least this much health left above its limit."""


class Outlook(NamedTuple):
    """For each history, the log of the remaining life over the age, and how unsure that is.

    `scale` need only be right in proportion: intervals are calibrated on cells left out.
    """

    log_ratio: np.ndarray
    scale: np.ndarray


class FadeForecaster(Forecaster):
    """A subclass writes `extrapolate`, and `learn` if it learns."""

    required_input: ClassVar[type] = FadeHistory
    any_end_of_life = True

    def learn(self, fades: Sequence[Fade], seed: int) -> State:
        return {}

    @abstractmethod
    def extrapolate(self, state: State, history: History, references: Sequence[Fade]) -> Outlook:
        """`references` are the records of other cells of the same kind."""

    def fit(self, cells: Sequence[Cell], seed: int) -> State:
        return self.learn(whole_fades(cells), seed)

    def calibrate(self, held_out: Sequence[tuple[State, Sequence[Cell]]]) -> State:
        errors = []
        for state, cells in held_out:
            for episode in rehearse(cells):
                history, references = episode.history, episode.references
                log_ratio, scale = self.extrapolate(state, history, references)
                z = (episode.log_ratio - log_ratio[0]) / scale[0]
                ended = _ended_references(history, references)[0]
                errors.append(
                    Errors(z, episode.reached, history.faded_share[0], ended, episode.lab)
                )
        return nest("spread", vars(Spread.of(errors))) if errors else {}

    def forecast(self, state: State, view: Record, references: Sequence[Cell]) -> LifeDistribution:
        return self.passing(state, view, references, np.array([view.end_of_life_ah]))[0]

    def passing(
        self, state: State, view: Record, references: Sequence[Cell], capacities_ah: np.ndarray
    ) -> list[LifeDistribution]:
        history, fades = Fade.of(view).now(capacities_ah / view.first_ah), whole_fades(references)
        log_ratio, scale = self.extrapolate(state, history, fades)
        if calibration := unnest("spread", state):
            ended = _ended_references(history, fades)
            z = Spread(**calibration).scores(ended, history.faded_share)
        else:
            z = np.where(SHARES == 0.5, 0, np.nan)[None]
        lives = history.life(log_ratio + z.T * scale)
        return [LifeDistribution(own) for own in lives.T]

    def outlook(self, state: State, x: np.ndarray, references: Sequence[Fade] = ()) -> Outlook:
        """`extrapolate`, of the rows that `FadeHistory` gives."""
        return self.extrapolate(state, as_history(x), references)

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        """(rows, 1): the log of the life, which explanations take apart."""
        return np.log(as_history(x).life(self.outlook(state, x).log_ratio))[:, None]


def _ended_references(history: History, references: Sequence[Fade]) -> np.ndarray:
    """For each row, how many references have passed its limit."""
    lowest = np.array([fade.lowest[-1] for fade in references])
    return (lowest < history.limit[:, None]).sum(axis=1)
