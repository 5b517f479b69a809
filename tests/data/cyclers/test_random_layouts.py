"""The same cells, written in random layouts, are read alike or refused. Each seed is one file."""

import csv
import datetime
import random

import numpy as np
import openpyxl

from battbench.data.cyclers.folder import read_cells
from battbench.errors import UserError

SEEDS = range(120)
NAMES = (
    ["Cell A", "Cell B", "Cell C", "Cell D"],
    ["B0005", "B0006", "B0007", "B0018"],
    ["NMC-1", "NMC-2", "LFP-1", "LFP-2"],
    ["Ch1", "Ch2", "Ch3", "Ch10"],
)
AXES = {
    "cycles": ["Cycle", "cycle_index", "Cycle No."],
    "days": ["Days", "Time (days)", "Storage time [d]", "Date"],
}
MEASURES = ["Capacity", "Discharge capacity", "DChg. Cap.", "Q_dis", "discharge_capacity"]


class Campaign:
    """Cells of different lengths, and one way to spell their numbers."""

    def __init__(self, rng):
        self.rng = rng
        self.axis = rng.choice(list(AXES))
        self.axis_name = rng.choice(AXES[self.axis])
        self.numbers = np.arange(30) * 14 if self.axis == "days" else np.arange(1, 31)
        self.cells = {
            name: (2.5 - 0.011 * at - 0.0023 * (at + 1) * np.arange(rng.randint(12, 30))).round(4)
            for at, name in enumerate(rng.choice(NAMES)[: rng.randint(2, 4)])
        }
        self.unit, self.scale = rng.choice([("Ah", 1), ("mAh", 1000)])
        self.has_unit_in_values = rng.random() < 0.2
        brackets = "" if self.has_unit_in_values else rng.choice([" ({})", " [{}]", "/{}", "_{}"])
        self.suffix = brackets.format(self.unit)
        self.measure = rng.choice(MEASURES) + self.suffix

    def place(self, row):
        if self.axis_name == "Date":
            return datetime.date(2024, 1, 20) + datetime.timedelta(int(self.numbers[row]))
        return int(self.numbers[row])

    def value(self, name, row):
        if row >= len(self.cells[name]):
            return None
        number = round(float(self.cells[name][row]) * self.scale, 4)
        return f"{number} {self.unit}" if self.has_unit_in_values else number

    def pairs(self, name):
        return [[self.place(row), self.value(name, row)] for row in range(len(self.cells[name]))]


def wide(campaign):
    pattern = campaign.rng.choice(["{name} {measure}", "{measure} {name}", "{name}{suffix}"])
    names = [pattern.format(name=name, **vars(campaign)) for name in campaign.cells]
    head = [[campaign.axis_name, *names]]
    if campaign.rng.random() < 0.3:
        head = [[None, *campaign.cells], [campaign.axis_name, *[campaign.measure] * len(names)]]
    rows = [
        [campaign.place(row), *(campaign.value(name, row) for name in campaign.cells)]
        for row in range(30)
    ]
    return {"all": head + rows}


def blocks(campaign):
    gap = [None] * campaign.rng.randint(0, 1)
    has_titles = campaign.rng.random() < 0.7
    rows = [[] for _ in range(32)]
    for at, name in enumerate(campaign.cells):
        copy = f".{at}" * bool(at and not has_titles)
        block = [
            [name * has_titles, None],
            [campaign.axis_name + copy, campaign.measure + copy],
            *campaign.pairs(name),
        ]
        for row, own in zip(rows, block + [[None, None]] * 32, strict=False):
            row += own + gap
    return {"all": rows}


def long(campaign):
    rows = [[name, *pair] for name in campaign.cells for pair in campaign.pairs(name)]
    if campaign.rng.random() < 0.5:
        rows.sort(key=lambda row: row[1])
    names = [
        campaign.rng.choice(["cell", "Cell No.", "Sample", "Barcode", "Channel"]),
        campaign.axis_name,
        campaign.measure,
    ]
    order = campaign.rng.sample(range(3), 3)
    return {"all": [[row[at] for at in order] for row in (names, *rows)]}


def sheets(campaign):
    return {
        name: [[campaign.axis_name, campaign.measure], *campaign.pairs(name)]
        for name in campaign.cells
    }


def stacked(campaign):
    return {"all": [row for name, rows in sheets(campaign).items() for row in ([name], *rows, [])]}


def save(folder, book, rng):
    title = rng.choice([[], [["Ageing study"], []], [["Operator", "Kim"], []]])
    if len(book) > 1 or rng.random() < 0.2:
        workbook = openpyxl.Workbook(write_only=True)
        for name, rows in book.items():
            sheet = workbook.create_sheet(name)
            for row in title + rows:
                sheet.append(row)
        workbook.save(path := folder / "rack.xlsx")
        return path
    delimiter, decimal = rng.choice([",.", ";,", "\t.", "\t,"])
    date_format = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"])

    def spelt(value):
        if isinstance(value, datetime.date):
            return value.strftime(date_format)
        return str(value).replace(".", decimal) if str(value)[:1].isdigit() else value

    with (path := folder / "rack.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [map(spelt, row) for row in title + book["all"]]
        )
    return path


def outcome(folder, seed):
    rng = random.Random(seed)
    campaign = Campaign(rng)
    path = save(folder, rng.choice([wide, wide, blocks, long, sheets, stacked])(campaign), rng)
    try:
        reading = read_cells(path)
    except UserError:
        return "refused"
    cells = sorted(reading.cells, key=lambda cell: -cell.record.discharge_ah[0])
    is_alike = len(cells) == len(campaign.cells) and all(
        (cell.id.endswith(name) or "#" in cell.id)
        and cell.record.axis == campaign.axis
        and np.array_equal(cell.record.cycle, campaign.numbers[: len(capacity_ah)])
        and np.allclose(cell.record.discharge_ah, capacity_ah)
        for cell, (name, capacity_ah) in zip(cells, campaign.cells.items(), strict=True)
    )
    return "alike" if is_alike else "misread"


def test_every_layout_is_read_alike_or_refused(tmp_path):
    outcomes = [outcome(tmp_path, seed) for seed in SEEDS]
    assert [seed for seed in SEEDS if outcomes[seed] == "misread"] == []
    assert outcomes.count("refused") <= len(SEEDS) / 20
