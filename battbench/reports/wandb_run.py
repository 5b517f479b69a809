"""A job's wandb run. wandb's settings decide, it never prompts, and its failure costs no run."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from battbench.base.progress import console
from battbench.errors import check_choice

MODES = ("auto", "online", "offline", "disabled")
_ENVIRONMENT = {"WANDB_ERROR_REPORTING": "false", "WANDB_SILENT": "true"}
_SETTINGS = {
    "console": "off",
    "x_disable_stats": True,
    "x_disable_meta": True,
    # Left alone, wandb waits a minute and a half for a server to answer, and for ever to finish.
    "init_timeout": 30.0,
    "finish_timeout": 120.0,
}
_SETTING_OF = {"project": "project", "name": "run_name", "group": "run_group", "id": "run_id"}
_SETTING_OF |= {"resume": "resume"}
_LOGGERS_SPELLINGS = {"save_dir": "dir", "version": "id"}
_LOGGERS_OWN = ("log_model", "prefix", "checkpoint_name", "add_file_policy")


def wandb_mode(chosen: str = "auto") -> str:
    """The mode of wandb's settings, but online only if it says that the user is logged in."""
    check_choice("logger.mode", chosen, MODES)
    if chosen in ("offline", "disabled"):
        return chosen
    with _environment(_ENVIRONMENT):
        import wandb

        settings = wandb.setup(
            wandb.Settings(mode="online") if chosen == "online" else None
        ).settings
        if settings.mode in ("offline", "dryrun", "disabled"):
            return "disabled" if settings.mode == "disabled" else "offline"
        asked = "mode" in settings.model_fields_set
        if wandb.login(prompt=False, verify=False):
            return settings.mode
    if asked:
        console.print("Warning: you are not logged in to wandb, so this run is logged offline.")
    return "offline"


class WandbRun:
    """Opened when it is first needed.

    Args:
        options: arguments of Lightning's WandbLogger, which takes those of `wandb.init` too.
        defaults: `project`, `name`, `group` and `id`, for where neither the options nor wandb's
            settings give one, and any other argument of `wandb.init`.
    """

    def __init__(
        self, options: Mapping[str, Any], defaults: Mapping[str, Any], folder: Path
    ) -> None:
        given = {_LOGGERS_SPELLINGS.get(k, k): v for k, v in options.items() if v is not None}
        self.mode = "offline" if given.pop("offline", False) else given.pop("mode", "auto")
        given.pop("mode", None)
        check_choice("logger.mode", self.mode, MODES)
        self.logger_options = {key: given.pop(key) for key in _LOGGERS_OWN if key in given}
        self.options, self.defaults, self.folder = given, defaults, folder
        self.cleanup, self.tried = ExitStack(), False
        self.run: Any = None

    def opened(self) -> Any:
        """wandb's run, or None if the user has opted out or wandb has failed."""
        if not self.tried:
            self.tried = True
            with self.guarded():
                self._open()
        return self.run

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            console.print(f"Warning: wandb failed ({error}). The run's folder will be complete.")

    def close(self, failed: bool) -> None:
        with self.guarded(), self.cleanup:
            if self.run is not None:
                self.run.finish(exit_code=int(failed))

    def _open(self) -> None:
        if self.mode == "disabled":
            return
        # Tables are staged as artifacts, by default in the user's home.
        staging = str(self.folder.resolve() / "wandb")
        variables = _ENVIRONMENT | {"WANDB_DATA_DIR": staging, "WANDB_CACHE_DIR": staging}
        self.cleanup.enter_context(_environment(variables))
        import wandb

        if wandb.run is None:
            self.cleanup.callback(wandb.teardown)  # The next job of a sweep reads settings anew.
        try:
            if (mode := wandb_mode(self.mode)) != "disabled":
                self._start(mode)
        except wandb.Error as error:
            console.print(f"Warning: wandb cannot log online ({error}), so it logs offline.")
            wandb.teardown()  # Or its service would hold on to the run's id.
            self._start("offline")

    def _start(self, mode: str) -> None:
        import wandb

        theirs = wandb.setup().settings
        defaults = {
            key: value
            for key, value in {"resume": "allow", **self.defaults}.items()
            if value and (key not in _SETTING_OF or not getattr(theirs, _SETTING_OF[key]))
        }
        arguments: dict[str, Any] = {"dir": self.folder} | defaults | self.options
        tags = [*(self.options.get("tags") or theirs.run_tags or []), *defaults.get("tags", [])]
        settings = {k: v for k, v in _SETTINGS.items() if k not in theirs.model_fields_set}
        settings |= arguments.get("settings", {})
        arguments.update(mode=mode, tags=tags, settings=settings)
        self.run = wandb.init(**arguments)
        for loss in ("train_loss", "validation_loss"):
            self.run.define_metric(loss, step_metric="epoch")
            self.run.define_metric(f"{loss}/*", step_metric="epoch")
        if mode != "offline":
            console.print(f"wandb: {self.run.url}")


@contextmanager
def _environment(defaults: Mapping[str, str]) -> Iterator[None]:
    """Set, for a while, the variables that the user has not."""
    added = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)
