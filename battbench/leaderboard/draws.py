"""A sweep over counts and draws of references, without the work that its runs would repeat."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from battbench.cell import Cell
from battbench.data import provenance
from battbench.evaluation.metrics import ENSEMBLE
from battbench.evaluation.references import draw_references
from battbench.evaluation.splits import Split
from battbench.leaderboard.boards import with_references
from battbench.prediction.predictor import Predictor
from battbench.runs.compatibility import adapted_to
from battbench.runs.configured import plan_of
from battbench.runs.numbering import in_file_numbering
from battbench.training.fitting import Fit, fit_folds
from battbench.training.forecasting import is_forecaster, whole_fades
from battbench.training.method import Method
from battbench.training.samples import collect
from battbench.training.tasks import FitLog
from battbench.training.threads import threads_of_run


def run_draws(
    config: Mapping[str, Any], as_given: Sequence[Cell], counts: Sequence[int], draws: int
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The test cells' lives as `run_config` gives them for each count and draw, and their cost.

    The cost is that of one run. The split is by lab, since its folds are the same in every draw.
    """
    started = time.perf_counter()
    cells = [cell.without_formation() for cell in as_given]
    plan = replace(plan_of(config), by_lab=True)
    method = adapted_to(Method.from_config(config), cells, plan.sampling, plan.interval)
    folds, input = Split("lab")(cells), method.seen_input
    observed = collect(input, cells, partial(plan.sampling.observed, input=input))

    fits: list[Fit] = []
    tables = []
    with threads_of_run(config["threads"]):
        for count, draw in product(counts, range(draws)):
            scored, given = draw_references(folds, count, (draw, method.seeds[0]))
            if not (fits and is_forecaster(method)):  # Any other model trains on the references.
                learnt = [[] if is_forecaster(method) else own["test"] for own in given]
                training = [fold.train + own for fold, own in zip(folds, learnt, strict=True)]
                log = FitLog()
                fits = fit_folds(method, dict(enumerate(training)), plan, log)
            for index, (fit, fold, own) in enumerate(zip(fits, scored, given, strict=True)):
                if (samples := observed.of(fold.test["test"])).rows:
                    predictor = Predictor(*fit, plan.sampling, [], simulated=False, warnings=[])
                    table, _ = predictor.predict(samples, list(whole_fades(own["test"]).values()))
                    tables.append(table.assign(fold=index, part=with_references(count), draw=draw))

    table = pd.concat(tables, ignore_index=True)
    lives = table[(table["seed"] == ENSEMBLE) & (table["output"] == "cycle_life")]
    facts = {
        "commit": provenance.commit(),
        "versions": provenance.versions(),
        "parameters": fits[0].ensemble.count_parameters(),
        "samples_seen": log.samples_seen,
        "fit_seconds": round(log.seconds, 2),
        "total_seconds": round(time.perf_counter() - started, 2),
    }
    return in_file_numbering(lives, as_given), facts
