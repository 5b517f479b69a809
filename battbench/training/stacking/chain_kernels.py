"""Compiled loops around the matrix products of `dropout_chain`.

Arrays are float32. Activations are (members * channels, batch, points), so that all that batch norm
sums lies in one row.
"""

import numpy as np

from battbench.training.stacking.narrow_kernels import compiled, uint64

_ZERO = np.float32(0)


@compiled
def _reach(tap: int, stride: int, padding: int, length: int, points: int) -> tuple[int, int]:
    """The output points for which a tap reads the signal and not its padding."""
    first = max((padding - tap + stride - 1) // stride, 0)
    return first, max(min((length - 1 + padding - tap) // stride + 1, points), first)


@compiled
def unfold(x: np.ndarray, stride: int, padding: int, columns: np.ndarray) -> None:
    """Fill (channels, kernel, batch, points) with what each tap reads."""
    channels, kernel, batch, points = columns.shape
    length, step = x.shape[2], uint64(stride)
    source, target = x.reshape(-1), columns.reshape(-1)
    for channel in range(channels):
        for tap in range(kernel):
            first, stop = _reach(tap, stride, padding, length, points)
            for sample in range(batch):
                row = ((channel * kernel + tap) * batch + sample) * points
                read = uint64((channel * batch + sample) * length + first * stride + tap - padding)
                write = uint64(row + first)
                for i in range(first):
                    target[row + i] = _ZERO
                for i in range(uint64(stop - first)):
                    target[write + i] = source[read + step * i]
                for i in range(stop, points):
                    target[row + i] = _ZERO


@compiled
def fold(columns: np.ndarray, stride: int, padding: int, x: np.ndarray) -> None:
    """The transpose of `unfold`: add each tap's values back to where it read, in zeroed `x`."""
    channels, kernel, batch, points = columns.shape
    length, step = x.shape[2], uint64(stride)
    source, target = columns.reshape(-1), x.reshape(-1)
    for channel in range(channels):
        for tap in range(kernel):
            first, stop = _reach(tap, stride, padding, length, points)
            for sample in range(batch):
                read = uint64(((channel * kernel + tap) * batch + sample) * points + first)
                write = uint64((channel * batch + sample) * length + first * stride + tap - padding)
                for i in range(uint64(stop - first)):
                    target[write + step * i] += source[read + i]


@compiled
def activate(
    y: np.ndarray,
    scale: np.ndarray,
    shift: np.ndarray,
    eps: float,
    tape: np.ndarray,
    offset: int,
    out: np.ndarray,
) -> np.ndarray:
    """Batch norm, ReLU and dropout of (rows, values). `y` is left normalised.

    Returns (3, rows): the mean, the variance, and the inverse deviation.
    """
    moments, count = np.empty((3, len(y)), np.float32), uint64(y.shape[1])
    for row in range(len(y)):
        values, mask, result = y[row], tape[row, offset:], out[row]
        total = squares = _ZERO
        for i in range(count):
            total += values[i]
        mean = total / np.float32(count)
        for i in range(count):
            squares += (values[i] - mean) * (values[i] - mean)
        variance = squares / np.float32(count)
        inverse = np.float32(1 / np.sqrt(variance + eps))
        gain, bias = scale[row], shift[row]
        for i in range(count):
            values[i] = (values[i] - mean) * inverse
            active = gain * values[i] + bias
            result[i] = (_ZERO if active < 0 else active) * mask[i]
        moments[0, row], moments[1, row], moments[2, row] = mean, variance, inverse
    return moments


@compiled
def deactivate(
    grad: np.ndarray,
    normalised: np.ndarray,
    out: np.ndarray,
    gain: np.ndarray,
    kept_factor: float,
) -> np.ndarray:
    """Take `grad` back through `activate`, in place. Returns the scale's and shift's gradients."""
    sums, count = np.empty((2, len(grad)), np.float32), uint64(grad.shape[1])
    factor = np.float32(kept_factor)
    for row in range(len(grad)):
        own, values, result = grad[row], normalised[row], out[row]
        along = total = _ZERO
        for i in range(count):
            own[i] = own[i] * factor if result[i] > 0 else _ZERO
            along += own[i] * values[i]
            total += own[i]
        sums[0, row], sums[1, row] = along, total
        slope, mean, row_gain = along / np.float32(count), total / np.float32(count), gain[row]
        for i in range(count):
            own[i] = row_gain * (own[i] - mean - slope * values[i])
    return sums
