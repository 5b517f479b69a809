"""A page on each data set: its fade curves, its lives, and what cleaning changed."""

import numpy as np
import pandas as pd
from study import FOLDER, cells_of, figure

from battbench.base.files import write_text
from battbench.data.cleaning import clean_record
from battbench.data.sets.catalogue import SOURCES
from battbench.reports.pages import GREY

PAGE = """<!-- Written by benchmarks/studies/data_sets.py -->
# {name}

{count} cells, {censored} of them censored. [Data and credits](../../docs/data.md) says where they
come from, and gives the rules of cleaning. [data_{name}.csv](data_{name}.csv) lists each cell.

![Fade curves, lives by protocol, and what cleaning left out](data_{name}.png)

| group | cells | protocols | shortest life | median | longest |
| --- | ---: | ---: | ---: | ---: | ---: |
{groups}

| left out by cleaning | cycles | cells |
| --- | ---: | ---: |
{faults}
"""

for name in ("severson", "attia", "attia_charge", "tongji"):
    cells, raw = cells_of(name), SOURCES[name]()
    table = pd.DataFrame(
        [(c.id, c.group, c.record.protocol, c.cycle_life) for c in cells],
        columns=["cell", "group", "protocol", "cycle_life"],
    )
    faults = pd.DataFrame(
        [
            (fault, place, cycle)
            for place, cell in enumerate(raw)
            for fault, cycles in clean_record(cell.record)[1].items()
            for cycle in cycles
        ],
        columns=["fault", "cell", "cycle"],
    )
    colours = {group: f"C{index}" for index, group in enumerate(table["group"].unique())}
    with figure(f"data_{name}", table, panels=3, height_in=4) as (fade, lives, cleaning):
        for cell, before in zip(cells, raw, strict=True):
            fade.plot(*before.record.measured("discharge_ah"), color=GREY, lw=0.4, zorder=1)
            fade.plot(*cell.record.measured("discharge_ah"), color=colours[cell.group], lw=0.5)
        fade.axhline(cells[0].end_of_life_ah, color="black", ls=":", lw=1)
        fade.set(xlabel="cycle", ylabel="capacity (Ah)", title="grey: before cleaning")
        fade.set_ylim(0.9 * cells[0].end_of_life_ah, 1.02 * cells[0].record.nominal_ah)

        order = table.groupby("protocol")["cycle_life"].median().sort_values().index
        for group, own in table.groupby("group", sort=False):
            lives.plot(
                own["cycle_life"],
                order.get_indexer(own["protocol"]),
                "o",
                ms=4,
                color=colours[group],
                label=group,
            )
        named = len(order) <= 12
        lives.set_yticks(np.arange(len(order) * named), order if named else [], size=8)
        lives.set(xlabel="life (cycles)", ylabel=f"{len(order)} protocols, by median life")
        lives.legend(loc="lower right", fontsize=9)

        for marker, (fault, own) in zip("xo+sd^v", faults.groupby("fault"), strict=False):
            cleaning.plot(own["cycle"], own["cell"], marker, ms=4, label=fault)
        cleaning.set(xlabel="cycle", ylabel="cell, in order", title="left out by cleaning")
        cleaning.set(xlim=(0, 1.05 * faults["cycle"].max()), ylim=(-1, len(cells)))
        cleaning.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, fontsize=8)

    groups = (
        f"| {group} | {len(own)} | {own['protocol'].nunique()} | "
        + " | ".join(f"{life:.0f}" for life in own["cycle_life"].agg(["min", "median", "max"]))
        + " |"
        for group, own in table.groupby("group")
    )
    found = (
        f"| {fault} | {len(own)} | {own['cell'].nunique()} |"
        for fault, own in faults.groupby("fault")
    )
    counts = {"count": len(cells), "censored": sum(cell.censored for cell in cells)}
    page = PAGE.format(name=name, groups="\n".join(groups), faults="\n".join(found), **counts)
    write_text(FOLDER / f"data_{name}.md", page)
