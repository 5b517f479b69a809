"""Simulated cells from a small degradation model, for trying things out and for tests.

A cell loses lithium to a surface film (as the square root of the cycle count) and then to plating
(exponentially: the knee), and its resistance grows with the loss. Faster charging and a hidden
per-cell quality set the pace. The model is a caricature of an LFP cell: its scores mean nothing.
"""

from collections.abc import Iterator

import numpy as np

from battbench.cell import END_OF_LIFE_FRACTION, Cell
from battbench.data.life import first_cycle_under
from battbench.data.summarise import RawCycle, summarise

NOMINAL_AH = 1.1
DISCHARGE_C = 4.0
CUT_OFF_V = 2.0
PROTOCOLS = (
    (3.6, 80, 3.6),
    (4.4, 40, 3.6),
    (4.8, 80, 4.8),
    (5.4, 50, 3.0),
    (5.4, 60, 4.4),
    (6.0, 30, 4.0),
    (6.0, 60, 5.0),
    (7.0, 40, 3.6),
)
"""The first C-rate, the percent of charge at which it ends, and the second, which runs to 80%."""
CENSOR_EVERY = 12
"""The test of every twelfth cell stops early."""
_CHARGE_SAMPLES = 50
_DISCHARGE_SAMPLES = 80


def simulate(count: int = 40, seed: int = 0, typical_life: int = 500) -> Iterator[Cell]:
    """`count` cells. Each depends on the seed and its own number alone."""
    for index in range(count):
        yield _cell(index, np.random.default_rng([seed, index]), typical_life)


def _cell(index: int, rng: np.random.Generator, typical_life: int) -> Cell:
    first_c, switch_percent, second_c = PROTOCOLS[index % len(PROTOCOLS)]
    mean_c = (first_c * switch_percent + second_c * (80 - switch_percent)) / 80
    scale = typical_life * (4.7 / mean_c) ** 1.3 * np.exp(rng.normal(0, 0.2))
    last_cycle = int(scale * (0.7 if (index + 1) % CENSOR_EVERY == 0 else 1.08)) + 3
    cycle = np.arange(1, last_cycle + 1)

    age = cycle / scale
    film_loss = 0.05 * np.exp(rng.normal(0, 0.06)) * np.sqrt(age)
    sharpness = rng.uniform(5.5, 7.5)
    loss = film_loss + 0.135 * np.expm1(sharpness * age) / np.expm1(sharpness)
    capacity_ah = rng.normal(1.08, 0.006) * (1 - loss) + rng.normal(0, 2e-4, len(cycle))
    resistance_ohm = rng.normal(0.0165, 3e-4) * (1 + 0.25 * age + loss)

    charged = np.linspace(0, 1, _CHARGE_SAMPLES)
    steps = [charged <= switch_percent / 100, charged <= 0.8]
    charge_a = NOMINAL_AH * np.select(steps, [first_c, second_c], 1.0)
    record = summarise(
        (
            _cycle(int(number), charge_a, ah, ohm, rng)
            for number, ah, ohm in zip(cycle, capacity_ah, resistance_ohm, strict=True)
        ),
        NOMINAL_AH,
        protocol=f"{first_c:g}C({switch_percent}%)-{second_c:g}C",
    )
    life = first_cycle_under(cycle, record.discharge_ah, END_OF_LIFE_FRACTION * NOMINAL_AH)
    return Cell(f"simulated-{index:03d}", record, life, "simulated", simulated=True)


def _open_circuit_v(charged: np.ndarray) -> np.ndarray:
    plateaus = 0.02 * np.tanh((charged - 0.68) / 0.04) + 0.03 * np.tanh((charged - 0.25) / 0.08)
    ends = 0.22 * np.exp((charged - 1) / 0.015) - 0.9 * np.exp(-charged / 0.04)
    return 3.22 + 0.08 * charged + plateaus + ends


def _cycle(
    number: int,
    charge_a: np.ndarray,
    capacity_ah: float,
    resistance_ohm: float,
    rng: np.random.Generator,
) -> RawCycle:
    charged = np.linspace(0, 1, _CHARGE_SAMPLES)
    # A cycler logs most densely where the voltage moves fastest, at both ends of the discharge.
    drawn = (1 - np.cos(np.linspace(0, np.pi, _DISCHARGE_SAMPLES))) / 2
    current_a = np.concatenate([charge_a, np.full(len(drawn), -DISCHARGE_C * NOMINAL_AH)])
    moved = np.concatenate([np.diff(charged, prepend=0), np.diff(drawn, prepend=0)])
    step_s = 3600 * capacity_ah * moved / np.abs(current_a)
    step_s[[0, _CHARGE_SAMPLES]] = 0.01

    state = np.concatenate([charged, 1 - drawn])
    voltage_v = _open_circuit_v(state) + 2 * resistance_ohm * current_a
    voltage_v += rng.normal(0, 2e-4, len(state))
    voltage_v[-1] = CUT_OFF_V
    temperature_c = 30 + 12 * resistance_ohm * current_a**2 + rng.normal(0, 0.1)
    measured_ohm = resistance_ohm * (1 + rng.normal(0, 0.003))
    return RawCycle(
        number, np.cumsum(step_s), current_a, voltage_v, temperature_c, None, measured_ohm
    )
