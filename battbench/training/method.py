"""A method: a model, what it sees, what it predicts and how it is trained."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from battbench.base.specs import check_settings, class_path, construct, from_spec, locate, to_spec
from battbench.errors import UserError, check_choice, check_count
from battbench.inputs.base import Input
from battbench.inputs.hub_backbone import behind_front, register_backbone
from battbench.models.estimator import Estimator
from battbench.models.forecaster import Forecaster
from battbench.targets.base import Target
from battbench.training.objects import listed
from battbench.training.samples import Window


@dataclass(frozen=True)
class Training:
    """How a network is trained. `conf/config.yaml` explains each setting."""

    optimizer: str = "adamw"
    learning_rate: float = 3e-3
    weight_decay: float = 0.01
    schedule: str = "cosine"
    loss: str = "mse"
    steps_per_epoch: int | None = 20
    validation_share: float = 0.2
    patience: int = 15
    scale_input: bool = True
    scale_target: bool = True
    train_only: str | None = None
    stack: bool = True

    def __post_init__(self) -> None:
        check_choice("training.optimizer", self.optimizer, ["adamw", "adam", "ranger"])
        check_choice("training.schedule", self.schedule, ["cosine", "constant", "step"])
        check_choice("training.loss", self.loss, ["mse", "mae"])
        check_count("training.patience", self.patience)
        if self.steps_per_epoch is not None:
            check_count("training.steps_per_epoch", self.steps_per_epoch)
        for name, limit in (("learning_rate", 1e3), ("weight_decay", 1e3), ("validation_share", 1)):
            value = getattr(self, name)
            if not isinstance(value, int | float) or not 0 <= value < limit:
                raise UserError(
                    f"training.{name} must be from 0 to under {limit:g}, not {value!r}."
                )


def with_callbacks(trainer: Mapping[str, Any], callbacks: Any) -> dict[str, Any]:
    """A `trainer` section with those of a config's `callbacks` section added to its own."""
    check_settings("trainer", lambda **_: None, trainer)
    if not listed(callbacks):
        return dict(trainer)
    return {**trainer, "callbacks": listed(trainer.get("callbacks")) + listed(callbacks)}


@dataclass(frozen=True)
class Method:
    """Everything about a model but its data.

    Attributes:
        model: an `Estimator` or `Forecaster` class, built as `model(**options)`, or an `nn.Module`
            class, built as `model(input_shape, outputs, **options)`.
        seeds: one ensemble member each.
        trainer: arguments of Lightning's Trainer.
        pretrain: for a network, changes to the input. It first trains on all of these inputs
            together, and then on its own.
    """

    name: str
    model: type
    input: Input
    target: Target
    options: Mapping[str, Any] = field(default_factory=dict)
    window: Window = field(default_factory=Window)
    seeds: tuple[int, ...] = (0,)
    batch_size: int = 32
    training: Training = field(default_factory=Training)
    trainer: Mapping[str, Any] = field(default_factory=dict)
    pretrain: tuple[Mapping[str, Any], ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.seeds, tuple | list) or not self.seeds:
            raise UserError(f"seeds must be a list such as [0,1,2], not {self.seeds!r}.")
        for seed in self.seeds:
            check_count("Each of seeds", seed, minimum=0)
        if len(set(self.seeds)) < len(self.seeds):
            raise UserError(
                f"seeds has a repeat, which would count one member twice: {self.seeds}."
            )
        check_count("batch_size", self.batch_size)
        check_settings("model", self.model, self.options)
        register_backbone(self.model, self.options)

    @property
    def is_network(self) -> bool:
        return not issubclass(self.model, Estimator | Forecaster)

    @property
    def is_forecaster(self) -> bool:
        return issubclass(self.model, Forecaster)

    @property
    def seen_input(self) -> Input:
        """The input as the trained part sees it: behind the model's frozen front, if it has one."""
        has_front = getattr(self.model, "frozen_front", None)
        return behind_front(self.model, self.input, self.options) if has_front else self.input

    @classmethod
    def from_config(cls, config: Mapping[str, Any], trust_code: bool = True) -> Self:
        """The method of a composed config, or of `to_config`."""
        options = dict(config["model"])
        options.pop("about", None)
        model = locate(options.pop("_target_"), trust_code)
        if not issubclass(model, Estimator | Forecaster) and not hasattr(model, "state_dict"):
            raise UserError(
                f"'{class_path(model)}' is neither an Estimator, a Forecaster nor an nn.Module."
            )
        seeds = config["seeds"]
        return cls(
            name=options.pop("name", model.__name__),
            model=model,
            options=options,
            input=from_spec("input", config["input"], Input, trust_code),
            target=from_spec("target", config["target"], Target, trust_code),
            window=construct("window", Window, config["window"]),
            seeds=tuple(seeds) if isinstance(seeds, list | tuple) else (seeds,),
            batch_size=config["batch_size"],
            training=construct("training", Training, config["training"]),
            trainer=with_callbacks(config["trainer"], config.get("callbacks")),
            pretrain=tuple(config["pretrain"]),
        )

    def to_config(self) -> dict[str, Any]:
        return {
            "model": {"_target_": class_path(self.model), "name": self.name, **self.options},
            "input": to_spec(self.input),
            "target": to_spec(self.target),
            "window": dataclasses.asdict(self.window),
            "seeds": list(self.seeds),
            "batch_size": self.batch_size,
            "training": dataclasses.asdict(self.training),
            # Callbacks and the like, passed in Python, matter only while training.
            "trainer": {k: v for k, v in self.trainer.items() if isinstance(v, str | int | float)},
            "pretrain": list(self.pretrain),
        }
