"""Runs stacked blocks of convolution, batch norm, ReLU and dropout as one node of the graph.

With few channels, a grouped convolution wastes most of each register. Here each is one batched
matrix product, and compiled loops do all the rest in a pass or two.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

LAYERS = 4
_MAX_CHANNEL_PAIRS = 1024
"""Wider blocks are left to the library's grouped convolution, which is made for them."""


def is_dropout_block(layers: Sequence[nn.Module]) -> bool:
    """Whether one member's next layers are such a block, and few enough channels wide."""
    if [type(layer) for layer in layers] != [nn.Conv1d, nn.BatchNorm1d, nn.ReLU, nn.Dropout]:
        return False
    conv: Any = layers[0]
    dropout: Any = layers[3]
    return (
        conv.in_channels * conv.out_channels <= _MAX_CHANNEL_PAIRS
        and (conv.groups, conv.dilation, layers[1].affine) == (1, (1,), True)
        and 2 * conv.padding[0] < conv.kernel_size[0]
        and dropout.p < 1
    )


def run_dropout_chain(blocks: Sequence[Sequence[Any]], x: Tensor) -> Tensor | None:
    """The blocks' result for folded `x`, or None unless they train in 32 bits on a CPU."""
    if (
        (x.device.type, x.dtype) != ("cpu", torch.float32)
        or torch.is_autocast_enabled("cpu")
        or not torch.is_grad_enabled()
        or len(x) < 2 * blocks[0][0].members  # Torch refuses a batch norm of one value.
        or not all(norm.training and dropout.training for _, norm, _, dropout in blocks)
    ):
        return None
    weights = [w for conv, norm, *_ in blocks for w in (conv.weight, norm.weight, norm.bias)]
    return _Chain.apply(x, blocks, *weights)


class _Chain(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, x: Tensor, blocks: Sequence[Sequence[Any]], *weights: Tensor
    ) -> Tensor:
        from battbench.training.stacking import chain_kernels as kernels

        members = blocks[0][0].members
        batch, context.kept = len(x) // members, []
        signals = _swap_batch(x.detach().numpy().reshape(batch, -1, x.shape[2]))
        for index, (conv, norm, _, dropout) in enumerate(blocks):
            kernel, scale, shift = (w.detach() for w in weights[3 * index : 3 * index + 3])
            stride, padding, taps = conv.stride[1], conv.padding[1], kernel.shape[2]
            points = (signals.shape[2] + 2 * padding - taps) // stride + 1
            count, rows = batch * points, len(kernel)
            columns = np.empty((len(signals), taps, batch, points), np.float32)
            kernels.unfold(signals, stride, padding, columns)
            matrices = kernel.reshape(members, rows // members, -1)
            y = (
                torch.bmm(matrices, _by_member(columns, members, count))
                .numpy()
                .reshape(rows, count)
            )
            out = np.empty_like(y)
            tape, offset = dropout.tape_by_channel(count, rows)
            moments = kernels.activate(y, scale.numpy(), shift.numpy(), norm.eps, tape, offset, out)
            _update_running_moments(conv, norm, moments, count)
            gain, geometry = scale.numpy() * moments[2], (stride, padding, signals.shape)
            context.kept.append((matrices, columns, y, out, gain, dropout.rate, geometry))
            signals = out.reshape(rows, batch, points)
        return torch.from_numpy(_swap_batch(signals).reshape(len(x), -1, signals.shape[2]))

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        from battbench.training.stacking import chain_kernels as kernels

        members, batch = len(context.kept[0][0]), context.kept[0][1].shape[2]
        grad = _swap_batch(gradients[0].numpy().reshape(batch, -1, gradients[0].shape[2]))
        weight_grads: list[Tensor] = []
        for index in reversed(range(len(context.kept))):
            matrices, columns, y, out, gain, rate, (stride, padding, shape) = context.kept[index]
            sums = kernels.deactivate(grad.reshape(y.shape), y, out, gain, 1 / (1 - rate))
            y_grad = _by_member(grad, members, y.shape[1])
            kernel_grad = torch.bmm(y_grad, _by_member(columns, members, y.shape[1]).mT)
            kernel_grad = kernel_grad.view(len(y), -1, columns.shape[1])
            weight_grads[:0] = kernel_grad, *map(torch.from_numpy, sums)
            if not index and not context.needs_input_grad[0]:
                return None, None, *weight_grads
            columns_grad = torch.bmm(matrices.mT, y_grad).numpy().reshape(columns.shape)
            grad = np.zeros(shape, np.float32)
            kernels.fold(columns_grad, stride, padding, grad)
        x_grad = _swap_batch(grad).reshape(batch * members, -1, grad.shape[2])
        return torch.from_numpy(x_grad), None, *weight_grads


def _swap_batch(values: np.ndarray) -> np.ndarray:
    """A copy with the first two axes swapped: batch and channels."""
    return values.swapaxes(0, 1).copy()


def _by_member(values: np.ndarray, members: int, count: int) -> Tensor:
    return torch.from_numpy(values.reshape(members, -1, count))


def _update_running_moments(conv: Any, norm: Any, moments: np.ndarray, count: int) -> None:
    # Batch norm takes the convolution's bias out again, so only the running mean sees it.
    mean = moments[0] if conv.bias is None else moments[0] + conv.bias.detach().numpy()
    running_mean, running_variance = norm.running_mean.numpy(), norm.running_var.numpy()
    running_mean += norm.momentum * (mean - running_mean)
    running_variance += norm.momentum * (moments[1] * count / (count - 1) - running_variance)
