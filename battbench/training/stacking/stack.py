"""Turns several copies of a plain `nn.Module` into one network that trains them all at once."""

import copy
import itertools
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

import torch
from torch import Tensor, nn

from battbench.training.stacking.dropout_chain import is_dropout_block
from battbench.training.stacking.layers import (
    StackedBatchNorm,
    StackedConv,
    StackedDropout,
    StackedLayerNorm,
    StackedLinear,
    StackedSequential,
)
from battbench.training.stacking.narrow_block import LAYERS, is_narrow_block

_STACKED = {
    nn.Conv1d: StackedConv,
    nn.Conv2d: StackedConv,
    nn.BatchNorm1d: StackedBatchNorm,
    nn.BatchNorm2d: StackedBatchNorm,
    nn.LayerNorm: StackedLayerNorm,
    nn.Linear: StackedLinear,
}
_STEP_VALUES = 12_000_000
"""Past about this many weights and activations in a step, a stack only outgrows the caches."""
_MAX_MEMBERS = 32
_PROBE_SAMPLES = 3


class Stack(nn.Module):
    """Maps (batch, members, ...) to (batch, members, outputs).

    With `fused=False` it holds a single network as it is, whatever its layers.
    """

    def __init__(self, networks: Sequence[nn.Module], seeds: Sequence[int], fused: bool) -> None:
        super().__init__()
        self.members = len(networks)
        self.network = _merge(networks, seeds, itertools.count()) if fused else networks[0]

    def forward(self, x: Tensor) -> Tensor:
        return self.network(x.flatten(0, 1)).unflatten(0, x.shape[:2])

    def by_member(self) -> dict[str, Tensor]:
        """The live weights and buffers by name, each viewed as (members, values)."""
        state = self.network.state_dict()
        return {name: tensor.view(self.members, -1) for name, tensor in state.items()}


def stack_capacity(network: nn.Module, input_shape: tuple[int, ...], batch_size: int) -> int:
    """How many copies of a network should train at once; 0 if it cannot be stacked."""
    generator = torch.Generator().manual_seed(0)
    twin = copy.deepcopy(network).eval()
    with torch.no_grad():
        for weight in twin.parameters():
            weight.mul_(torch.rand(weight.shape, generator=generator) + 0.5)
        pair = [copy.deepcopy(network).eval(), twin]
        x = torch.randn(_PROBE_SAMPLES, 2, *input_shape, generator=generator)
        try:
            together = Stack(pair, [0, 1], fused=True).eval()(x)
        except (NotImplementedError, RuntimeError, AttributeError, ValueError, TypeError):
            return 0
        apart = torch.stack([member(x[:, index]) for index, member in enumerate(pair)], dim=1)
    # A `forward` that mixes samples, or reaches into a layer's weights, shows up here.
    if together.shape != apart.shape or not torch.allclose(together, apart, rtol=1e-3, atol=1e-4):
        return 0
    fitting = _STEP_VALUES // step_values(network, input_shape, batch_size)
    return min(max(fitting, 1), _MAX_MEMBERS)


def step_values(network: nn.Module, input_shape: tuple[int, ...], batch_size: int) -> int:
    """About how many numbers one training step touches: weights, their moments and activations."""
    activations: list[int] = []

    def count(layer: nn.Module, seen: object, made: object) -> None:
        first = made[0] if isinstance(made, tuple) else made  # As recurrent layers return it.
        activations.append(first.numel() if isinstance(first, Tensor) else 0)

    was_training = network.training
    leaves = [layer for layer in network.modules() if not list(layer.children())]
    with ExitStack() as hooks, torch.no_grad():
        for layer in leaves:
            hooks.enter_context(layer.register_forward_hook(count))
        network.eval()(torch.zeros(_PROBE_SAMPLES, *input_shape))
    network.train(was_training)
    weights = sum(weight.numel() for weight in network.parameters())
    return 4 * weights + batch_size * sum(activations) // _PROBE_SAMPLES


def _merge(modules: Sequence[nn.Module], seeds: Sequence[int], places: Iterator[int]) -> nn.Module:
    first = modules[0]
    if type(first) in _STACKED:
        return _STACKED[type(first)](modules)
    if type(first) is nn.Dropout:
        return StackedDropout(first.p, seeds, next(places))
    if first._parameters or first._buffers:
        raise NotImplementedError(f"{type(first).__name__} has weights of its own")
    if len(list(first.children())) < len(first._modules) and list(first.parameters()):
        raise NotImplementedError(f"{type(first).__name__} uses one layer twice")
    children = OrderedDict(
        (name, _merge([module.get_submodule(name) for module in modules], seeds, places))
        for name in first._modules
    )
    if type(first) is nn.Sequential:
        sequence = StackedSequential(children)
        sequence.members, layers = len(modules), list(first)
        sequence.narrow_blocks = {
            index for index in range(len(layers)) if is_narrow_block(layers[index : index + LAYERS])
        }
        sequence.dropout_blocks = {
            index
            for index in range(len(layers))
            if is_dropout_block(layers[index : index + LAYERS])
        }
        for layer, following in itertools.pairwise(sequence):
            # Batch norm cancels this bias, so its gradient is rounding noise, which Adam amplifies.
            if (
                isinstance(layer, StackedConv)
                and isinstance(following, StackedBatchNorm)
                and layer.bias is not None
            ):
                layer.bias.requires_grad_(False)
        return sequence
    merged = copy.copy(first)
    merged._modules = dict(children)
    return merged
