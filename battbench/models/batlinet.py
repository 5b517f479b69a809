"""BatLiNet (Zhang et al. 2025): a life from how a cell has changed, and differs from others."""

import torch
from torch import Tensor, nn

from battbench.errors import check_count
from battbench.inputs.capacity_grid import CapacityGrid
from battbench.models.shapes import expect_axes, flat_size

BASE_SHARE = 0.1
"""The row that a cell's other rows are compared with is this far along: the tenth of 100."""
_END_SHARE, _JUMP_REACH_SHARE = 0.05, 0.025
_POINT_DEVIATIONS, _CYCLE_DEVIATIONS = 3, 5
_CHUNK_VALUES = 1 << 18
_TINY = 1e-6


class BatLiNet(nn.Module):
    """One branch sees a cell minus its early self, and the other a cell minus a reference cell.

    The references and their labels are buffers, so they are saved with the weights.

    Args:
        alpha: the weight of the second branch, in the loss and in the answer.
        references: how many training samples it keeps. Their median estimate counts.
        training_references: how many each sample draws at a step. Their mean estimate counts.
        clean: zero the glitches of each difference: see `without_glitches`.
        standardise: divide each channel of a difference by its RMS among the references.
    """

    required_input = CapacityGrid
    reference_x: Tensor
    reference_y: Tensor
    reference_count: Tensor
    intra_unit: Tensor
    inter_unit: Tensor

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        channels: int = 32,
        alpha: float = 0.5,
        references: int = 32,
        training_references: int = 2,
        clean: bool = True,
        standardise: bool = False,
    ) -> None:
        super().__init__()
        expect_axes(input_shape, "channels", "cycles", "points")
        check_count("model.channels", channels)
        check_count("model.references", references)
        check_count("model.training_references", training_references)
        if not 0 <= alpha <= 1:
            raise ValueError("alpha must be from 0 to 1")
        self.alpha, self.training_references = alpha, training_references
        self.clean, self.standardise = clean, standardise
        self.base_row = max(round(BASE_SHARE * input_shape[1]) - 1, 0)
        self.intra, self.inter = (_branch(input_shape, channels) for _ in range(2))
        self.head = nn.Linear(channels, outputs, bias=False)

        self.register_buffer("reference_x", torch.zeros(references, *input_shape))
        self.register_buffer("reference_y", torch.zeros(references, outputs))
        self.register_buffer("reference_count", torch.tensor(1))
        for name in ("intra_unit", "inter_unit"):
            self.register_buffer(name, torch.ones(input_shape[0], 1, 1))

    def remember(self, x: Tensor, y: Tensor) -> None:
        """Keep labelled samples as the references: at most as many as there is room for."""
        for buffer, values in ((self.reference_x, x), (self.reference_y, y)):
            buffer.zero_()[: len(x)] = values
        self.reference_count.fill_(len(x))
        if self.standardise:
            self.intra_unit.copy_(_channel_rms(self._change(x)))
            self.inter_unit.copy_(_channel_rms(self._cleaned(x - x.roll(len(x) // 2, dims=0))))

    def estimates(self, x: Tensor, other_x: Tensor, other_y: Tensor) -> tuple[Tensor, Tensor]:
        """Each branch's (batch, outputs), from references of (batch, count, ...)."""
        return self._from_itself(x), self._from_others(x, other_x, other_y).mean(dim=1)

    def forward(self, x: Tensor) -> Tensor:
        count = int(self.reference_count)
        others = self.reference_x[None, :count], self.reference_y[None, :count]
        chunks = x.split(max(_CHUNK_VALUES // others[0].numel(), 1))
        ordered = torch.cat([self._from_others(chunk, *others) for chunk in chunks]).sort(dim=1)[0]
        median = (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
        return (1 - self.alpha) * self._from_itself(x) + self.alpha * median

    def _from_itself(self, x: Tensor) -> Tensor:
        return self._answer(self.intra, self._change(x) / self.intra_unit)

    def _from_others(self, x: Tensor, other_x: Tensor, other_y: Tensor) -> Tensor:
        pairs = x[:, None] - other_x
        gaps = self._answer(self.inter, self._cleaned(pairs.flatten(0, 1)) / self.inter_unit)
        return other_y + gaps.unflatten(0, pairs.shape[:2])

    def _answer(self, branch: nn.Module, difference: Tensor) -> Tensor:
        # Convolutions and pooling are several times faster in this layout.
        layout = torch.channels_last
        return self.head(
            branch(torch.empty_like(difference, memory_format=layout).copy_(difference))
        )

    def _change(self, x: Tensor) -> Tensor:
        return self._cleaned(x - x[:, :, self.base_row, None])

    def _cleaned(self, difference: Tensor) -> Tensor:
        return without_glitches(difference) if self.clean else difference


def _branch(input_shape: tuple[int, ...], channels: int) -> nn.Sequential:
    layers = nn.Sequential()
    for inputs in (input_shape[0], channels):
        layers.extend([nn.Conv2d(inputs, channels, 3), nn.ReLU(inplace=True), nn.AvgPool2d(3)])
    size = flat_size(layers, input_shape)
    return layers.extend([nn.Flatten(), nn.Linear(size, channels), nn.ReLU()])


def _channel_rms(difference: Tensor) -> Tensor:
    rms = difference.square().mean(dim=(0, 2, 3)).sqrt()
    return rms.where(rms > _TINY, 1)[:, None, None]


def without_glitches(curves: Tensor) -> Tensor:
    """(..., cycles, points), with zeros for odd points at the ends, between jumps, and odd cycles.

    The paper's 50 and 25 points of 1,000 are taken as shares of the curve.
    """
    points = curves.shape[-1]
    end, odd = round(_END_SHARE * points), torch.zeros_like(curves, dtype=torch.bool)
    if end > 1:
        for stretch in (slice(end), slice(-end, None)):
            odd[..., stretch] = _far(curves.detach()[..., stretch], _POINT_DEVIATIONS)
    curves = curves.masked_fill(odd, 0)

    reach = max(round(_JUMP_REACH_SHARE * points), 1)
    curves = curves.masked_fill(_between_jumps(curves.detach(), reach), 0)

    size = curves.detach().abs()
    odd = _far(size.mean(-1), _CYCLE_DEVIATIONS) | _far(size.amax(-1), _CYCLE_DEVIATIONS)
    return curves.masked_fill(odd[..., None], 0)


def _far(values: Tensor, deviations: float) -> Tensor:
    """Which values of the last axis are far from its median, by the spread of such distances."""
    distance = (values - values.median(dim=-1, keepdim=True)[0]).abs()
    return distance > deviations * _deviation(distance)


def _between_jumps(curves: Tensor, reach: int) -> Tensor:
    step = curves.diff().abs()
    jumps = (step > _POINT_DEVIATIONS * _deviation(step)).float()
    # Jumps so far, so that a difference of two entries counts those in a stretch.
    passed = nn.functional.pad(jumps, (reach + 1, reach)).cumsum(-1)
    in_stretch = passed[..., reach:] > passed[..., :-reach]
    return in_stretch[..., :-reach] & in_stretch[..., reach:]


def _deviation(values: Tensor) -> Tensor:
    """`std` over the last axis, which torch computes many times slower."""
    centred = values - values.mean(dim=-1, keepdim=True)
    return (centred.square().sum(dim=-1, keepdim=True) / (values.shape[-1] - 1)).sqrt()
