"""Compiled loops for convolution, batch norm, ReLU and pooling on a handful of channels.

Library kernels vectorise across channels, so with three of them they waste most of each register
and make a dozen passes over memory. These vectorise along the signal, and finish one member while
its data is still in the cache.

Arrays are float32. A sample is copied into one flat, zero-padded buffer, in which each tap of the
convolution reads consecutive values from its own offset. Taps come in fours and rows in whole
vectors, padded with zeros. Indices are unsigned, since a check for negative ones would keep the
loops from vectorising.
"""

from functools import partial
from typing import Any

import numba
import numpy as np

from battbench.base.numba_target import fix_numba_target

fix_numba_target()

TAP_GROUP = 4
ROW_GROUP = 32

uint64: Any = numba.uint64
_ZERO = np.float32(0)
_ONE, _TWO = np.uint64(1), np.uint64(2)


def compiled(loops: Any) -> Any:
    jit = partial(
        numba.njit, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy", nogil=True
    )
    try:
        return jit(cache=True)(loops)
    except RuntimeError:  # On a read-only disk, numba finds no folder to keep its code in.
        return jit()(loops)


@compiled
def _deal(x: np.ndarray, buffer: np.ndarray, stride: int, padding: int) -> None:
    """Copy (channels, length) into a buffer of (channels, stride, points), phase by phase."""
    room = len(buffer) // (x.shape[0] * stride)
    for channel in range(x.shape[0]):
        signal = x[channel]
        for phase in range(stride):
            first = (phase - padding) % stride
            start = uint64((channel * stride + phase) * room + (first + padding) // stride)
            count, skip = uint64((len(signal) - first + stride - 1) // stride), uint64(first)
            if stride == 1:
                for i in range(count):
                    buffer[start + i] = signal[i]
            elif stride == 2:
                for i in range(count):
                    buffer[start + i] = signal[skip + _TWO * i]
            else:
                for i in range(count):
                    buffer[start + i] = signal[skip + uint64(stride) * i]


@compiled
def _weigh(buffer: np.ndarray, offsets: np.ndarray, taps: np.ndarray, row: np.ndarray) -> None:
    """row[i] = sum of taps[t] * buffer[offsets[t] + i]."""
    for i in range(uint64(len(row))):
        row[i] = _ZERO
    for t in range(0, len(taps), TAP_GROUP):
        a, b, c, d = taps[t], taps[t + 1], taps[t + 2], taps[t + 3]
        p, q, r, s = offsets[t], offsets[t + 1], offsets[t + 2], offsets[t + 3]
        for i in range(uint64(len(row))):
            row[i] += a * buffer[p + i] + b * buffer[q + i] + c * buffer[r + i] + d * buffer[s + i]


@compiled
def _correlate(buffer: np.ndarray, offsets: np.ndarray, row: np.ndarray, taps: np.ndarray) -> None:
    """taps[t] += sum of row[i] * buffer[offsets[t] + i]."""
    for t in range(0, len(taps), TAP_GROUP):
        a = b = c = d = _ZERO
        p, q, r, s = offsets[t], offsets[t + 1], offsets[t + 2], offsets[t + 3]
        for i in range(uint64(len(row))):
            a += row[i] * buffer[p + i]
            b += row[i] * buffer[q + i]
            c += row[i] * buffer[r + i]
            d += row[i] * buffer[s + i]
        taps[t] += a
        taps[t + 1] += b
        taps[t + 2] += c
        taps[t + 3] += d


@compiled
def convolve(
    x: np.ndarray,
    taps: np.ndarray,
    offsets: np.ndarray,
    geometry: tuple[int, int, int, int],
    y: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill y, and return its mean and variance for each member and output channel.

    Args:
        x: (batch, members, channels, length).
        taps: (members, outputs, taps), each read at its place in `offsets`.
        geometry: stride, padding, points of the result, and the size of the buffer.
        y: (members, batch, outputs, padded points).
    """
    stride, padding, points, size = geometry
    members, batch, outputs, _ = y.shape
    buffer = np.zeros(size, np.float32)
    total, squares = np.zeros((members, outputs)), np.zeros((members, outputs))
    for member in range(members):
        for sample in range(batch):
            _deal(x[sample, member], buffer, stride, padding)
            for output in range(outputs):
                row = y[member, sample, output]
                _weigh(buffer, offsets, taps[member, output], row)
                # Centred on its first value, a row's squares keep their precision in float32.
                origin, first, second = row[0], _ZERO, _ZERO
                for i in range(uint64(points), uint64(len(row))):
                    row[i] = origin
                for i in range(uint64(len(row))):
                    first += row[i] - origin
                    second += (row[i] - origin) * (row[i] - origin)
                centre = np.float64(origin)
                total[member, output] += first + points * centre
                squares[member, output] += second + centre * (2 * first + points * centre)
    mean = total / (batch * points)
    return mean, np.maximum(squares / (batch * points) - mean * mean, 0.0)


@compiled
def activate(y: np.ndarray, gain: np.ndarray, shift: np.ndarray, out: np.ndarray) -> None:
    """out (batch, members, outputs, pairs) = the larger of each pair of relu(gain * y + shift)."""
    for member in range(y.shape[0]):
        for sample in range(y.shape[1]):
            for output in range(y.shape[2]):
                a, b = gain[member, output], shift[member, output]
                row, pooled = y[member, sample, output], out[sample, member, output]
                for i in range(uint64(len(pooled))):
                    high = max(a * row[_TWO * i], a * row[_TWO * i + _ONE]) + b
                    pooled[i] = _ZERO if high < 0 else high


@compiled
def _route(
    row: np.ndarray, pooled: np.ndarray, pooled_grad: np.ndarray, gain: float, routed: np.ndarray
) -> None:
    """Send each pooled value's gradient back to the one of its pair that was chosen."""
    for i in range(uint64(len(pooled))):
        passed = pooled_grad[i]
        passed = passed if pooled[i] > 0 else _ZERO
        to_left = passed if gain * row[_TWO * i] >= gain * row[_TWO * i + _ONE] else _ZERO
        routed[_TWO * i], routed[_TWO * i + _ONE] = to_left, passed - to_left


@compiled
def backward(
    x: np.ndarray,
    offsets: np.ndarray,
    geometry: tuple[int, int, int, int],
    y: np.ndarray,
    out: np.ndarray,
    out_grad: np.ndarray,
    normalisation: np.ndarray,
    back_taps: np.ndarray,
    back_offsets: np.ndarray,
    x_grad: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gradients of the taps, and of batch norm's scale and shift. Fills x_grad unless it is empty.

    Args:
        normalisation: (3, members, outputs): the mean, the inverse deviation and the gain.
        back_taps: (members, channels, taps) of the transposed convolution. They read a buffer of
            (outputs, 3 * padded points), whose middle third is the gradient of y.
    """
    stride, padding, points, size = geometry
    members, batch, outputs, padded = y.shape
    buffer, row_grads = np.zeros(size, np.float32), np.zeros(outputs * 3 * padded, np.float32)
    routed = np.zeros((batch, outputs, padded), np.float32)
    signal_grad = np.zeros(-(-x.shape[3] // ROW_GROUP) * ROW_GROUP, np.float32)
    taps_grad = np.zeros((members, outputs, len(offsets)), np.float32)
    scale_grad = np.zeros((members, outputs), np.float32)
    shift_grad = np.zeros((members, outputs), np.float32)
    count = np.float32(batch * points)
    means, inverses, gains = normalisation[0], normalisation[1], normalisation[2]
    for member in range(members):
        for sample in range(batch):
            for output in range(outputs):
                row, sent, at = y[member, sample, output], routed[sample, output], (member, output)
                pooled, pooled_grad = out[sample, member, output], out_grad[sample, member, output]
                _route(row, pooled, pooled_grad, gains[at], sent)
                mean, first, second = means[at], _ZERO, _ZERO
                for i in range(uint64(padded)):
                    first += sent[i]
                    second += sent[i] * (row[i] - mean)
                shift_grad[at] += first
                scale_grad[at] += second * inverses[at]
        for sample in range(batch):
            _deal(x[sample, member], buffer, stride, padding)
            for output in range(outputs):
                row, sent, at = y[member, sample, output], routed[sample, output], (member, output)
                mean, gain, level = means[at], gains[at], shift_grad[at] / count
                slope = scale_grad[at] * inverses[at] / count
                row_grad = row_grads[(3 * output + 1) * padded : (3 * output + 2) * padded]
                for i in range(uint64(padded)):
                    row_grad[i] = gain * (sent[i] - level - slope * (row[i] - mean))
                for i in range(uint64(points), uint64(padded)):
                    row_grad[i] = _ZERO
                _correlate(buffer, offsets, row_grad, taps_grad[member, output])
            for channel in range(x.shape[2] if x_grad.size else 0):
                _weigh(row_grads, back_offsets, back_taps[member, channel], signal_grad)
                kept = x_grad[sample, member, channel]
                for i in range(uint64(len(kept))):
                    kept[i] = signal_grad[i]
    return taps_grad, scale_grad, shift_grad
