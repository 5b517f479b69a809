"""Runs a stacked block of Conv1d, BatchNorm1d, ReLU and MaxPool1d(2) through compiled kernels."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

LAYERS = 4
_MAX_CHANNEL_PAIRS = 32
"""With more input times output channels than this, the library's grouped convolution is faster."""


def is_narrow_block(layers: Sequence[nn.Module]) -> bool:
    """Whether one member's next layers are such a block, and few enough channels wide."""
    if [type(layer) for layer in layers] != [nn.Conv1d, nn.BatchNorm1d, nn.ReLU, nn.MaxPool1d]:
        return False
    conv: Any = layers[0]
    norm, pool = layers[1], layers[3]
    return (
        conv.in_channels * conv.out_channels <= _MAX_CHANNEL_PAIRS
        and (conv.groups, conv.dilation, conv.bias is not None, norm.affine)
        == (1, (1,), True, True)
        and 2 * conv.padding[0] < conv.kernel_size[0]
        and (pool.kernel_size, pool.stride, pool.padding, pool.dilation) == (2, 2, 0, 1)
        and not pool.ceil_mode
    )


def run_narrow_block(conv: Any, norm: Any, x: Tensor) -> Tensor | None:
    """The block's result for folded `x`, or None where the kernels do not apply."""
    kernel, stride = conv.weight.shape[2], conv.stride[1]
    if (
        (x.device.type, x.dtype) != ("cpu", torch.float32)
        or torch.is_autocast_enabled("cpu")
        or x.shape[2] < 2 * kernel * stride
        or (x.requires_grad and stride > 1)
        or (torch.is_grad_enabled() and not norm.training)
    ):
        return None
    return _Block.apply(x, conv.weight, conv.bias, norm.weight, norm.bias, conv, norm)


class _Block(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any,
        x: Tensor,
        weight: Tensor,
        bias: Tensor,
        scale: Tensor,
        shift: Tensor,
        *layers: Any,
    ) -> Tensor:
        from battbench.training.stacking import narrow_kernels as kernels

        conv, norm = layers

        def by_member(tensor: Tensor) -> np.ndarray:
            return tensor.detach().numpy().reshape(conv.members, -1, *tensor.shape[1:])

        signals = x.detach().contiguous().numpy().reshape(-1, conv.members, *x.shape[1:])
        weights = by_member(weight)
        layout = _layout(*weights.shape[1:], x.shape[2], conv.stride[1], conv.padding[1])
        geometry, padded, offsets, _ = layout
        y = np.empty((conv.members, len(signals), weights.shape[1], padded), np.float32)
        mean, variance = kernels.convolve(
            signals, _taps(weights, len(offsets)), offsets, geometry, y
        )

        # Batch norm takes the convolution's bias out again, so only the running mean sees it.
        running_mean, running_variance = by_member(norm.running_mean), by_member(norm.running_var)
        if norm.training:
            count = len(signals) * geometry[2]
            running_mean += norm.momentum * (mean + by_member(bias) - running_mean)
            running_variance += norm.momentum * (variance * count / (count - 1) - running_variance)
        else:
            mean, variance = running_mean - by_member(bias), running_variance
        inverse = 1 / np.sqrt(variance + norm.eps)
        gain = inverse * by_member(scale)
        normalisation = np.array([mean, inverse, gain, by_member(shift) - gain * mean], np.float32)
        out = np.empty((len(signals), *weights.shape[:2], geometry[2] // 2), np.float32)
        kernels.activate(y, normalisation[2], normalisation[3], out)
        context.arrays = signals, weights, y, out, normalisation, layout
        return torch.from_numpy(out.reshape(len(x), *out.shape[2:]))

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        from battbench.training.stacking import narrow_kernels as kernels

        signals, weights, y, out, normalisation, layout = context.arrays
        geometry, _, offsets, back_offsets = layout
        out_grad = gradients[0].contiguous().numpy().reshape(out.shape)
        x_grad = np.empty_like(signals if context.needs_input_grad[0] else signals[:0])
        back = _taps(weights.swapaxes(1, 2), len(back_offsets)), back_offsets
        taps_grad, scale_grad, shift_grad = kernels.backward(
            signals, offsets, geometry, y, out, out_grad, normalisation, *back, x_grad
        )
        weight_grad = taps_grad[:, :, : weights[0, 0].size].reshape(-1, *weights.shape[2:])
        return (
            torch.from_numpy(x_grad.reshape(-1, *signals.shape[2:])) if x_grad.size else None,
            torch.from_numpy(np.ascontiguousarray(weight_grad)),
            None,
            torch.from_numpy(scale_grad.ravel()),
            torch.from_numpy(shift_grad.ravel()),
            None,
            None,
        )


def _taps(weights: np.ndarray, count: int) -> np.ndarray:
    taps = np.zeros((*weights.shape[:2], count), np.float32)
    taps[:, :, : weights[0, 0].size] = weights.reshape(*weights.shape[:2], -1)
    return taps


@functools.cache
def _layout(
    outputs: int, channels: int, kernel: int, length: int, stride: int, padding: int
) -> tuple[tuple[int, int, int, int], int, np.ndarray, np.ndarray]:
    """The kernels' geometry, a row's padded length, and the offsets of forward and back taps."""
    from battbench.training.stacking.narrow_kernels import ROW_GROUP, TAP_GROUP

    def in_groups(offsets: np.ndarray) -> np.ndarray:
        return np.pad(offsets.ravel(), (0, -offsets.size % TAP_GROUP), "edge").astype(np.uint64)

    points = (length + 2 * padding - kernel) // stride + 1
    padded = points + -points % ROW_GROUP
    room, tap = padded + kernel + 1, np.arange(kernel)
    forward = (np.arange(channels)[:, None] * stride + tap % stride) * room + tap // stride
    back = (3 * np.arange(outputs)[:, None] + 1) * padded + padding - tap
    geometry = stride, padding, points, channels * stride * room
    return geometry, padded, in_groups(forward), in_groups(back)
