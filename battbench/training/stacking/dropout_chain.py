"""Runs stacked blocks of convolution, batch norm, ReLU and dropout as one node of the graph.

These are torch's own kernels in torch's own order, so no digit changes. What is saved is autograd's
bookkeeping, and a new array for each ReLU and dropout, forward and back.
"""

import functools
import os
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import torch
from torch import Tensor, nn

LAYERS = 4
MIN_HELPED_MEMBERS = 16
"""With fewer, handing work to a second thread takes longer than the work."""
_aten = torch.ops.aten


def is_dropout_block(layers: Sequence[nn.Module]) -> bool:
    """Whether one member's next layers are such a block."""
    kinds = [type(layer) for layer in layers]
    return kinds == [nn.Conv1d, nn.BatchNorm1d, nn.ReLU, nn.Dropout] and bool(layers[1].affine)


def run_dropout_chain(
    blocks: Sequence[Sequence[Any]], x: Tensor, helped: bool = False
) -> Tensor | None:
    """The blocks' result for wide `x`, or None unless they train in 32 bits on a CPU.

    If `helped`, a second thread finds the kernels' gradients, which no earlier block waits for.
    Unlike OpenMP's threads, it splits no sum, and it sleeps while it has no work.
    """
    if (
        (x.device.type, x.dtype) != ("cpu", torch.float32)
        or torch.is_autocast_enabled("cpu")
        or not torch.is_grad_enabled()
        or len(x) < 2  # Left to torch, which refuses a batch norm of one value.
        or not all(norm.training and dropout.training for _, norm, _, dropout in blocks)
    ):
        return None
    weights = [w for conv, norm, *_ in blocks for w in (conv.weight, norm.weight, norm.bias)]
    return _Chain.apply(x, blocks, helped, *weights)


@functools.cache
def _helper(process_id: int) -> ThreadPoolExecutor:
    """One for each process, since a fork takes no thread along."""

    def prepare() -> None:
        torch.set_grad_enabled(False)
        torch.get_num_threads()  # Or this thread's OpenMP would not take torch's limit.

    return ThreadPoolExecutor(1, initializer=prepare)


class _Chain(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, x: Tensor, blocks: Sequence[Sequence[Any]], helped: bool, *weights: Tensor
    ) -> Tensor:
        context.kept, context.helped = [], helped
        for index, (conv, norm, _, dropout) in enumerate(blocks):
            kernel, scale, shift = weights[3 * index : 3 * index + 3]
            # In the layout that the convolution would copy it to, forward and again back.
            kernel = kernel.unsqueeze(2).contiguous(memory_format=torch.channels_last)
            geometry = conv.stride, conv.padding, conv.dilation, False, (0, 0), conv.groups
            y = torch.convolution(x, kernel, conv.bias, *geometry)
            out, mean, inverse = torch.native_batch_norm(
                y, scale, shift, norm.running_mean, norm.running_var, True, norm.momentum, norm.eps
            )
            out.relu_()
            if (mask := dropout.wide_mask(out)) is not None:
                out.mul_(mask)
            context.kept.append((x, kernel, geometry, y, scale, mean, inverse, norm.eps, mask))
            x = out
        context.save_for_backward(x)
        return x

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        (out,), grad = context.saved_tensors, gradients[0]
        weight_grads: list[Tensor] = []
        pending: dict[int, Future] = {}
        for index in reversed(range(len(context.kept))):
            x, kernel, geometry, y, scale, mean, inverse, eps, mask = context.kept[index]
            if weight_grads:
                _aten.threshold_backward.grad_input(grad, out, 0, grad_input=grad)
            else:  # The gradient that comes in is not ours to overwrite.
                grad = _aten.threshold_backward.default(grad, out, 0)
            if mask is not None:
                grad.mul_(mask)
            grad, scale_grad, shift_grad = _aten.native_batch_norm_backward.default(
                grad, y, scale, None, None, mean, inverse, True, eps, (True, True, True)
            )
            back = functools.partial(
                _aten.convolution_backward.default, grad, x, kernel, None, *geometry
            )
            if context.helped and index:
                pending[3 * index] = _helper(os.getpid()).submit(back, (False, True, False))
                grad, kernel_grad = back((True, False, False))[0], kernel  # Replaced below.
            else:
                grad, kernel_grad, _ = back((index > 0 or context.needs_input_grad[0], True, False))
            weight_grads[:0] = kernel_grad.squeeze(2), scale_grad, shift_grad
            out = x
        for place, found in pending.items():
            weight_grads[place] = found.result()[1].squeeze(2)
        return grad, None, None, *weight_grads
