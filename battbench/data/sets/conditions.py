"""The conditions that every public cell has: what it is, and which experiment it was in."""

Conditions = dict[str, float | str]

FULL_DEPTH: Conditions = {"soc_min": 0.0, "soc_max": 1.0}


def experiment(name: str, chemistry: str, size: str = "") -> Conditions:
    """One kind of cell, tested in one campaign. No two sets share a `name`."""
    return {"experiment": name, "chemistry": chemistry, "cell_type": f"{chemistry} {size}".strip()}
