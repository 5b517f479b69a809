"""Networks, explained by captum's integrated gradients."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numpy as np
import torch
from captum.attr import IntegratedGradients
from torch.overrides import TorchFunctionMode

from battbench.cell import Record
from battbench.explain.attributor import Attributor, value_of
from battbench.explain.parts import Part
from battbench.inputs.embedded import Embedded
from battbench.models.capsule_net import CapsuleNet

_TOLERANCE_SHARE, _TOLERANCE_CYCLES = 0.02, 1.0
_CHUNK_VALUES = 1 << 20


class _WithoutDetach(TorchFunctionMode):
    """Capsule routing hides its couplings from the gradient, which would then not add up."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return args[0] if func is torch.Tensor.detach else func(*args, **(kwargs or {}))


class Gradients(Attributor):
    name = "integrated gradients"
    description = (
        "Contributions are captum's integrated gradients of the whole ensemble, along the straight "
        "path from the reference's input to the cell's."
    )
    steps: tuple[int, ...] = (32, 128, 512)
    """Tried in turn, until the contributions add up."""

    @cached_property
    def _networks(self) -> list[Any]:
        ensemble = self.ensemble
        return [ensemble.network(state).requires_grad_(False) for state in ensemble.states]

    def contributions(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        life = self._life(slopes)
        return self._integrate(life, [self.scaled(x)], [self.scaled(self.reference)])[0]

    def _life(self, slopes: np.ndarray) -> Callable[[torch.Tensor], torch.Tensor]:
        """The life of scaled inputs, in cycles, up to a constant."""
        weights = torch.tensor(self.per_scaled_output(slopes)).float()
        routes = issubclass(self.ensemble.method.model, CapsuleNet)

        def life(scaled: torch.Tensor) -> torch.Tensor:
            with _WithoutDetach() if routes else nullcontext():
                return torch.stack([net(scaled) for net in self._networks]).mean(0) @ weights

        return life

    def _integrate(
        self, life: Callable[..., torch.Tensor], ends: list[np.ndarray], starts: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Contributions for each argument of `life`, given as batches of one."""
        end, start = (tuple(torch.tensor(a).float() for a in side) for side in (ends, starts))
        with torch.no_grad():
            change = float(life(*end) - life(*start))
        for steps in self.steps:
            shares = IntegratedGradients(life).attribute(
                end,
                start,
                n_steps=steps,
                method="riemann_middle",
                internal_batch_size=max(_CHUNK_VALUES // ends[0].size, 1),
            )
            cycles = [share[0].detach().double().numpy() for share in shares]
            missing = abs(change - sum(share.sum() for share in cycles))
            if missing <= max(_TOLERANCE_SHARE * abs(change), _TOLERANCE_CYCLES):
                break
        return cycles


class BackboneGradients(Gradients):
    """Back through the frozen backbone to the picture, since its features mean nothing to us."""

    input: Embedded
    description = f"{Gradients.description} The path runs through the frozen backbone."
    steps = (48,)  # Too few to add up closely, but each is a pass through the backbone and back.

    @property
    def max_cells(self) -> int:
        return 3 if self.input.backbone == "resnet18" else 2

    def parts(self, view: Record, slopes: np.ndarray) -> list[Part]:
        front, scaler = self.input, self.ensemble.x_scaler
        inputs = [front.image, *([front.indicators] if front.with_indicators else [])]
        own, reference = (
            [value_of(input, seen) for input in inputs] for seen in (view, self.median_cell)
        )
        mean, deviation = (torch.tensor(a).float() for a in (scaler.mean, scaler.deviation))
        life_of_features = self._life(slopes)

        def life(pictures: torch.Tensor, *indicators: torch.Tensor) -> torch.Tensor:
            features = torch.cat([front.embed(pictures), *indicators], dim=1)
            return life_of_features(((features - mean) / deviation).nan_to_num())

        def filled(picture: np.ndarray, *indicators: np.ndarray) -> list[np.ndarray]:
            known = (np.where(np.isfinite(v), v, scaler.mean[-len(v) :]) for v in indicators)
            return [picture[None], *(np.nan_to_num(values)[None] for values in known)]

        cycles = self._integrate(life, filled(*own), filled(*reference))
        return [
            Part.of(input.axes(view), *arrays)
            for input, *arrays in zip(inputs, own, reference, cycles, strict=True)
        ]
