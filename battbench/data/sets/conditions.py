"""What the public sets say of a cell in the same words: what it is, and how it was tested."""

from battbench.base.notes import Note

Conditions = dict[str, float | str]

FULL_DEPTH: Conditions = {"soc_min": 0.0, "soc_max": 1.0}
OF_REPLICATES = "of_replicates"
"""The code of the note that a record is of several cells."""


def experiment(name: str, chemistry: str, size: str = "") -> Conditions:
    """One kind of cell, tested in one campaign. No two sets share a `name`."""
    return {"experiment": name, "chemistry": chemistry, "cell_type": f"{chemistry} {size}".strip()}


def in_storage(state_of_charge: float) -> Conditions:
    return {"charge_c": 0.0, "discharge_c": 0.0} | window(state_of_charge, depth=0)


def window(mean: float, depth: float) -> Conditions:
    """The window about a mean state of charge."""
    return {"soc_min": round(mean - depth / 2, 6), "soc_max": round(mean + depth / 2, 6)}


def of_replicates(statistic: str, count: int) -> Note:
    return Note.info(OF_REPLICATES, f"it is the {statistic} of {count} replicates, not one cell")
