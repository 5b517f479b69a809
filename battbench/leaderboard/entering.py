"""Any model's jobs on a board, and all that can be refused before any of them trains."""

import re
import shlex
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from battbench.api import config_of
from battbench.base.cache import digest
from battbench.data.provenance import outside_digest
from battbench.errors import MismatchError, UserError, check_choice, name_some
from battbench.leaderboard.boards import Board, Row
from battbench.leaderboard.condition_rows import model_of
from battbench.leaderboard.jobs import Job, cells_of, job_of, row_config
from battbench.leaderboard.rivals import scored_samples
from battbench.leaderboard.staleness import row_digest
from battbench.leaderboard.transfer import with_pretraining
from battbench.leaderboard.work import work_differences
from battbench.leaderboard.worker import why_unfed
from battbench.models.conditions.base import ConditionModel
from battbench.runs import catalog
from battbench.runs.citations import citations
from battbench.runs.configured import plan_of, tuning_of
from battbench.runs.settling import settled
from battbench.training.method import Method

_BOARD_FILES = ("cells", "split", "references")


@dataclass(frozen=True)
class Entrant:
    """A model as it is entered on a board.

    Attributes:
        model: a model's name, one of the board's rows such as `ridge+capacity`, or a `Method`.
        overrides: as on the command line.
        name: what its rows are called; by default, as the model is.
        data: the board's data sets to run; all if empty.
        transfer: pretrain on the other labs.
    """

    model: str | Method | ConditionModel
    overrides: Sequence[str] = ()
    name: str = ""
    data: Sequence[str] = ()
    transfer: bool = False
    _object_token: str = field(default_factory=lambda: uuid.uuid4().hex, repr=False)

    @property
    def method(self) -> Method | None:
        return self.model if isinstance(self.model, Method) else None

    @property
    def entry(self) -> str:
        """The row whose config it starts from. A `Method` replaces all that is the model's."""
        return self.model if isinstance(self.model, str) else "mean"

    def jobs(self, board: Board) -> list[Job]:
        """A job for each data set. One that cannot feed the model has `unfed` in its provenance."""
        if board.experiments:
            return self._condition_jobs(board)
        if isinstance(self.model, ConditionModel):
            raise MismatchError(f"{board.name} asks about cells. Try untested_conditions.")
        self._check_names(board)
        for_logger = [word for word in self.overrides if re.match(r"[+~]*logger\b", word)]
        own = [word for word in self.overrides if word not in for_logger]
        # A logger changes no prediction, so it stays out of the command that marks a row as stale.
        logger = catalog.compose_command(for_logger, board.config_dir).config["logger"]
        method_digest = self._method_digest(board, own)
        plain = {row.data: row_config(row) for row in board.plain_rows()}

        jobs = []
        for row in board.plain_rows() if self.method else board.rows_of(self.entry):
            if self.data and row.data not in self.data:
                continue
            overrides = (*row.overrides, *own)
            row = replace(row, overrides=overrides, lists_split=True, config_dir=board.config_dir)
            config = self._config(row) | {"logger": logger}
            _check_work(board, config, plain[row.data])
            job = job_of(self._named(row, config), config)._replace(method=self.method)
            facts: dict[str, Any] = {
                "method_digest": method_digest,
                "work": board.work_on(row.data),
            }
            facts["citations"] = citations(config | {"data": {}})
            if config["finetune"]["run"]:
                facts["fine_tuned"] = True
            if self.transfer or self.method:
                facts["command"] = self._command(row, own)
            job = job._replace(provenance=job.provenance | facts)
            jobs.append(self._fed(job, board, [config["data"] for config in plain.values()]))
        return jobs

    def _condition_jobs(self, board: Board) -> list[Job]:
        for data in self.data:
            check_choice(f"data set of {board.name}", data, board.data_sets)
        if self.method or self.transfer:
            board.check_of_cells()
        model = self.model if isinstance(self.model, ConditionModel) else None
        if refused := [w for w in self.overrides if model or not re.match(r"\+*model\.", w)]:
            raise UserError(
                f"On {board.name}, only a named model's own settings can be given, as "
                f"model.KEY=VALUE, and not {name_some(refused)}."
            )
        name = self._checked_name(self.name or (type(model).__name__ if model else self.entry))
        jobs = []
        for row in board.rows_of("median_life" if model else self.entry):
            if self.data and row.data not in self.data:
                continue
            row = replace(
                row, overrides=(*row.overrides, *self.overrides), config_dir=board.config_dir
            )
            job = job_of(row)
            model_of(job.config)
            code = job.provenance.get("outside_digest")
            facts: dict[str, Any] = {
                "work": board.work_on(row.data),
                "citations": citations(job.config),
            }
            facts["method_digest"] = (
                self._object_token if model else digest(job.config["model"], code)
            )
            facts |= {"command": f"battbench.bench({name}(), {board.name!r})"} if model else {}
            named = replace(row, model=name, version="")
            jobs.append(Job(named, job.config, job.provenance | facts, condition_model=model))
        return jobs

    @staticmethod
    def _checked_name(name: str) -> str:
        if not re.fullmatch(r"\w[\w-]*", name) or name.lower() in _BOARD_FILES:
            raise UserError(
                f"'{name}' cannot name a row's files. Give --name one of letters, digits, _ and -, "
                f"other than {', '.join(_BOARD_FILES)}."
            )
        return name

    def _check_names(self, board: Board) -> None:
        for data in self.data:
            check_choice(f"data set of {board.name}", data, board.data_sets)
        model, _, version = self.entry.partition("+")
        catalog.check_model_name(model, board.config_dir)
        if version:
            check_choice(f"row of {board.name}", self.entry, {row.entry for row in board.rows})

    def _config(self, row: Row) -> dict[str, Any]:
        config = row_config(row)
        if self.method:
            own = config_of(self.method, {}, None)
            keys = list(self.method.to_config())
            changed = {word.lstrip("+~").partition("=")[0].split(".")[0] for word in self.overrides}
            if clash := sorted(changed.intersection(keys)):
                raise UserError(f"Set {', '.join(clash)} on the Method, not beside it.")
            config |= {key: own[key] for key in keys} | {
                "search": config["search"] or own["search"]
            }
        _check_budget(config, row)
        if tuning_of(config).trials and not config["search"]:
            raise UserError(
                f"{config['model'].get('name', row.model)} has nothing to tune. "
                "Give its config a `search:` section."
            )
        return config

    def _named(self, row: Row, config: Mapping[str, Any]) -> Row:
        """The row under its own name, which says if it was tuned, pretrained or left alone."""
        name = self._checked_name(self.name or (self.method.name if self.method else row.model))
        versions = [row.version, "tuned" * bool(config["tune"]["trials"])]
        is_alone = config["observe"] == "running" and not config["references"]
        versions += ["transfer" * self.transfer, "alone" * is_alone]
        version = "+".join(dict.fromkeys(filter(None, versions)))
        return replace(row, model=name, version=version, may_be_unfed=False)

    def _method_digest(self, board: Board, overrides: Sequence[str]) -> str:
        """The same on every data set, so that rows of different tries are not taken for one.

        An object's code cannot be digested, so its rows are never taken to be up to date.
        """
        if self.method:
            return self._object_token
        words = [catalog.choosing("model", self.entry.partition("+")[0]), *overrides]
        config = catalog.compose_command(words, board.config_dir).config
        return digest(self.entry, row_digest(config), outside_digest(config))

    def _command(self, row: Row, overrides: Sequence[str]) -> str:
        """Of a row that no `battbench run` would give."""
        if self.method:
            return f"battbench.bench(<Method {self.method.name}>, {row.board!r})"
        words = ["battbench", "bench", self.entry, "--board", row.board, "--data", row.data]
        words += ["--config-dir", str(row.config_dir)] if row.config_dir else []
        return shlex.join([*words, "--transfer", *overrides])

    def _fed(self, job: Job, board: Board, sets: Sequence[dict[str, Any]]) -> Job:
        if not (reason := why_unfed(job) or _why_no_curve(job, board) or _why_too_few(job, board)):
            try:
                return with_pretraining(job, sets) if self.transfer else job
            except MismatchError as refusal:
                reason = str(refusal).replace("\n", " ")
        return job._replace(provenance=job.provenance | {"unfed": reason})


def _check_budget(config: Mapping[str, Any], row: Row) -> None:
    """Hydra lets a model's own `tune:` section win over the budget that was asked for."""
    if "tune=equal" in row.overrides:
        words = [word for word in row.overrides if re.match(r"[+~]*tune\b", word)]
        asked = catalog.compose_command(words, row.config_dir).config["tune"]
        if changed := [f"tune.{key}" for key in asked if config["tune"].get(key) != asked[key]]:
            raise UserError(
                f"The config of {row.model} sets {', '.join(changed)}, so its search would not "
                "have the boards' budget. Take that out of the config."
            )


def _check_work(board: Board, config: Mapping[str, Any], plain: Mapping[str, Any]) -> None:
    differences = work_differences(config, plain)
    if board.references and np.ravel(config["seeds"])[0] != plain["seeds"][0]:
        differences.append(
            f"the first of seeds draws the references, and is not {plain['seeds'][0]}"
        )
    if differences:
        raise UserError(
            f"The board {board.name} fixes its cells, folds and cycles, and your overrides or the "
            f"model's config change them: {'; '.join(differences)}.\n"
            "For other work, use `battbench run` or a board of your own."
        )


def _why_no_curve(job: Job, board: Board) -> str:
    if not board.ranks_curves or (job.method or Method.from_config(job.config)).target.has_curves:
        return ""
    return "Its target has no fade curve, by which the board ranks. Try target=from_life or knots."


def _why_too_few(job: Job, board: Board) -> str:
    """A score on the samples that an input can see would not compare with the other rows'."""
    if (wanted := scored_samples(board, job.row.data, job.provenance["data_digest"])) is None:
        return ""
    cells = {cell.id: cell for cell in cells_of(job.config)}
    ordinary = [cell.without_formation() for cell in cells.values()]
    method = job.method or Method.from_config(job.config)
    input = replace(method, input=settled(method.input, [c.record for c in ordinary])).seen_input
    sampling = plan_of(job.config).sampling.settled(ordinary)
    seen = {
        (cell.id, cycle + cells[cell.id].formation_cycles)
        for cell in ordinary
        for cycle in sampling.observed(cell, input)
    }
    samples = zip(wanted["cell"], wanted["cycle"], strict=True)
    unseen = [f"{cell} at cycle {at}" for cell, at in samples if (cell, at) not in seen]
    return f"Its input cannot see {name_some(unseen, 4)}, which the board scores." * bool(unseen)
