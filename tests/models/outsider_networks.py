"""Networks as an outsider might write them, each but the first with one fault."""

import torch
from torch import nn


class Sound(nn.Module):
    def __init__(self, input_shape, outputs):
        super().__init__()
        self.head = nn.Linear(input_shape[0], outputs)

    def forward(self, x):
        return self.head(x)


class PlainTensor(Sound):
    def __init__(self, input_shape, outputs):
        super().__init__(input_shape, outputs)
        self.gain = torch.rand(input_shape)

    def forward(self, x):
        return self.head(x * self.gain)


class CountsItsSteps(Sound):
    steps = 0

    def forward(self, x):
        self.steps += self.training
        return self.head(x) * (1 + self.steps / 100)


class AlwaysDropsOut(Sound):
    def forward(self, x):
        return self.head(nn.functional.dropout(x, 0.5))
