"""Layers that hold the weights of several members, concatenated along their first axis.

Between layers, members are folded into the batch, as (batch * members, ...), so that whatever an
author's `forward` does without weights still works. A run of convolutional layers switches to the
wide layout, (batch, members * channels, height, width) in channels-last memory, where a grouped
convolution serves all members in one call.
"""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from battbench.training.stacking import dropout_chain, narrow_block


def widen(x: Tensor, members: int) -> Tensor:
    height_width = x.shape[2:] if x.ndim == 4 else (1, x.shape[2])
    wide = x.reshape(len(x) // members, -1, *height_width)
    return wide.contiguous(memory_format=torch.channels_last)


def fold(wide: Tensor, members: int, ndim: int) -> Tensor:
    if wide.requires_grad:
        # The gradient comes back in the folded layout, which is slow against channels-last data.
        wide.register_hook(lambda grad: grad.contiguous(memory_format=torch.channels_last))
    return wide.reshape(len(wide) * members, -1, *wide.shape[4 - (ndim - 2) :])


class StackedLayer(nn.Module):
    """A layer of every member. Its tensors have the same names as in one member's layer."""

    def __init__(self, layers: Sequence[Any]) -> None:
        super().__init__()
        self.members = len(layers)
        for name in ("weight", "bias"):
            tensors: list[Any] = [getattr(layer, name, None) for layer in layers]
            joined = None if tensors[0] is None else torch.cat(tensors).detach()
            trainable = joined is not None and tensors[0].requires_grad
            self.register_parameter(
                name, None if joined is None else nn.Parameter(joined, trainable)
            )

    weight: Tensor
    bias: Tensor | None


class StackedConv(StackedLayer):
    def __init__(self, layers: Sequence[Any]) -> None:
        super().__init__(layers)
        layer = layers[0]
        if layer.padding_mode != "zeros" or isinstance(layer.padding, str):
            raise NotImplementedError("only numeric zero padding can be stacked")
        flat = isinstance(layer, nn.Conv1d)
        self.stride = (1, *layer.stride) if flat else layer.stride
        self.padding = (0, *layer.padding) if flat else layer.padding
        self.dilation = (1, *layer.dilation) if flat else layer.dilation
        self.groups = layer.groups * self.members

    def forward(self, x: Tensor) -> Tensor:
        return fold(self.forward_wide(widen(x, self.members)), self.members, x.ndim)

    def forward_wide(self, x: Tensor) -> Tensor:
        weight = self.weight if self.weight.ndim == 4 else self.weight.unsqueeze(2)
        geometry = self.stride, self.padding, self.dilation, self.groups
        return functional.conv2d(x, weight, self.bias, *geometry)


class StackedBatchNorm(StackedLayer):
    running_mean: Tensor
    running_var: Tensor

    def __init__(self, layers: Sequence[Any]) -> None:
        super().__init__(layers)
        self.momentum, self.eps = layers[0].momentum, layers[0].eps
        if self.momentum is None or not layers[0].track_running_stats:
            raise NotImplementedError("only batch norm with a momentum can be stacked")
        for name in ("running_mean", "running_var"):
            self.register_buffer(name, torch.cat([getattr(layer, name) for layer in layers]))

    def forward(self, x: Tensor) -> Tensor:
        return self.forward_wide(x.reshape(len(x) // self.members, -1, *x.shape[2:])).reshape(
            x.shape
        )

    def forward_wide(self, x: Tensor) -> Tensor:
        statistics = self.running_mean, self.running_var
        return functional.batch_norm(
            x, *statistics, self.weight, self.bias, self.training, self.momentum, self.eps
        )


class StackedLayerNorm(StackedLayer):
    def __init__(self, layers: Sequence[Any]) -> None:
        super().__init__(layers)
        self.shape, self.eps = layers[0].normalized_shape, layers[0].eps

    def forward(self, x: Tensor) -> Tensor:
        y = functional.layer_norm(x, self.shape, eps=self.eps)
        y = y.reshape(len(x) // self.members, self.members, -1, math.prod(self.shape))
        if self.weight is not None:
            y = y * self.weight.view(self.members, 1, -1)
        if self.bias is not None:
            y = y + self.bias.view(self.members, 1, -1)
        return y.view(x.shape)


class StackedLinear(StackedLayer):
    def forward(self, x: Tensor) -> Tensor:
        by_member = x.reshape(len(x) // self.members, self.members, -1, x.shape[-1]).transpose(0, 1)
        weight = self.weight.unflatten(0, (self.members, -1))
        y = by_member.flatten(1, 2) @ weight.mT
        if self.bias is not None:
            y = y + self.bias.view(self.members, 1, -1)
        return y.unflatten(1, by_member.shape[1:3]).transpose(0, 1).reshape(*x.shape[:-1], -1)


class StackedDropout(nn.Module):
    """Dropout whose masks depend on each member's own seed, not on who else is in the stack.

    Drawing a fresh mask costs as much as the rest of a small network's step. So each member draws
    a long tape of mask values once, and every step reads it from a random offset.
    """

    MIN_OFFSETS = 1024

    def __init__(self, rate: float, seeds: Sequence[int], place: int) -> None:
        super().__init__()
        self.rate, self.seeds, self.place = rate, seeds, place
        self.offsets = np.random.default_rng(place)
        self.tapes: dict[tuple[int, ...], Tensor] = {}
        self.transposed_tapes: dict[tuple[int, ...], np.ndarray] = {}

    def forward(self, x: Tensor) -> Tensor:
        if not self.training or not self.rate:
            return x
        batch = len(x) // len(self.seeds)
        return x * self._mask(batch, x.numel() // batch, x).view(x.shape)

    def forward_wide(self, x: Tensor) -> Tensor:
        if not self.training or not self.rate:
            return x
        batch, channels, height, width = x.shape
        mask = self._mask(batch * height * width, channels, x)
        return x * mask.view(batch, height, width, channels).permute(0, 3, 1, 2)

    def tape_by_channel(self, rows: int, columns: int) -> tuple[np.ndarray, int]:
        """The tape with a row for each channel, and the offset of the next mask in it."""
        if (rows, columns) not in self.transposed_tapes:
            tape = self._draw_tape(rows, columns, torch.empty(0, dtype=torch.float32))
            self.transposed_tapes[rows, columns] = tape.T.contiguous().numpy()
        return self.transposed_tapes[rows, columns], self._next_offset(rows)

    def _mask(self, rows: int, columns: int, like: Tensor) -> Tensor:
        if (rows, columns) not in self.tapes:
            self.tapes[rows, columns] = self._draw_tape(rows, columns, like)
        offset = self._next_offset(rows)
        return self.tapes[rows, columns][offset : offset + rows]

    def _draw_tape(self, rows: int, columns: int, like: Tensor) -> Tensor:
        shape = rows + max(rows, self.MIN_OFFSETS), columns // len(self.seeds)
        draws = [
            np.random.default_rng([seed, self.place]).random(shape, "f") for seed in self.seeds
        ]
        kept = torch.from_numpy(np.concatenate(draws, axis=1) >= self.rate)
        return kept.to(like) / (1 - self.rate)

    def _next_offset(self, rows: int) -> int:
        return int(self.offsets.integers(max(rows, self.MIN_OFFSETS)))


class StackedSequential(nn.Sequential):
    """Stays in the wide layout from a convolution to the last layer that can work in it."""

    members: int
    narrow_blocks: set[int]
    dropout_blocks: Collection[int] = ()
    _ELEMENTWISE = (nn.ReLU, nn.LeakyReLU, nn.GELU, nn.SiLU, nn.ELU, nn.Tanh, nn.Identity)

    def forward(self, input: Tensor) -> Tensor:
        x, folded_ndim, layers, done = input, 0, list(self), 0
        for index, layer in enumerate(layers):
            if index < done:
                continue
            if index in self.narrow_blocks and not folded_ndim:
                result = narrow_block.run_narrow_block(layer, layers[index + 1], x)
                if result is not None:
                    x, done = result, index + narrow_block.LAYERS
                    continue
            if not folded_ndim and (blocks := self._dropout_blocks_from(index, layers)):
                result = dropout_chain.run_dropout_chain(blocks, x)
                if result is not None:
                    x, done = result, index + len(blocks) * dropout_chain.LAYERS
                    continue
            if not folded_ndim and isinstance(layer, StackedConv):
                x, folded_ndim = widen(x, self.members), x.ndim
            after_norm = index > 0 and isinstance(layers[index - 1], StackedBatchNorm)
            if folded_ndim and (wide := self._apply_wide(layer, x, after_norm)) is not None:
                x = wide
                continue
            if folded_ndim:
                x, folded_ndim = fold(x, self.members, folded_ndim), 0
            x = layer(x)
        return fold(x, self.members, folded_ndim) if folded_ndim else x

    def _dropout_blocks_from(self, index: int, layers: list[nn.Module]) -> list[list[nn.Module]]:
        blocks = []
        while index in self.dropout_blocks:
            blocks.append(layers[index : index + dropout_chain.LAYERS])
            index += dropout_chain.LAYERS
        return blocks

    def _apply_wide(self, layer: Any, x: Tensor, after_norm: bool) -> Tensor | None:
        if isinstance(layer, StackedConv | StackedBatchNorm | StackedDropout):
            return layer.forward_wide(x)
        if type(layer) is nn.ReLU and after_norm:
            return x.relu_()  # Batch norm's gradient needs its input, not this output.
        if type(layer) is nn.MaxPool1d and isinstance(layer.kernel_size, int):
            geometry: tuple[Any, Any, Any] = (
                (1, layer.stride),
                (0, layer.padding),
                (1, layer.dilation),
            )
            return functional.max_pool2d(x, (1, layer.kernel_size), *geometry, layer.ceil_mode)
        return layer(x) if type(layer) in (*self._ELEMENTWISE, nn.MaxPool2d) else None
