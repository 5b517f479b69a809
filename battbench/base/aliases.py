"""Where released modules and names live now. `deprecation` keeps the old paths working."""

_CYCLERS = {
    "opening": "archives decoding gamry matlab pickles reader sheet_extent text unpickling "
    "workbook",
    "columns": "formats header spelling table values",
    "checks": "current_pair glitches plausibility sign_changes signs timeline witnesses",
    "cycling": "charge cycles discharges part regeneration summaries",
    "cells": "batches building cell_table findings formation joining labels measured",
}

MOVED = {
    **{
        f"battbench.data.cyclers.{module}": f"battbench.data.cyclers.{folder}.{module}"
        for folder, modules in _CYCLERS.items()
        for module in modules.split()
    },
    "battbench.cache": "battbench.base.cache",
    "battbench.catalog": "battbench.runs.catalog",
    "battbench.charging": "battbench.base.charging",
    "battbench.configured": "battbench.runs.configured",
    "battbench.data.folder": "battbench.data.cyclers.folder",
    "battbench.data.matr": "battbench.data.sets.matr.extract",
    "battbench.data.matr_official": "battbench.data.sets.matr.official",
    "battbench.data.matr_official_files": "battbench.data.sets.matr.official_files",
    "battbench.data.matr_official_layout": "battbench.data.sets.matr.official_layout",
    "battbench.data.matr_official_record": "battbench.data.sets.matr.official_record",
    "battbench.data.matr_protocols": "battbench.data.sets.matr.protocols",
    "battbench.data.simulated": "battbench.data.sets.simulated",
    "battbench.data.sources": "battbench.data.sets.catalogue",
    "battbench.data.tongji": "battbench.data.sets.tongji",
    "battbench.evaluation.spread": "battbench.models.spread",
    "battbench.experiment": "battbench.runs.experiment",
    "battbench.files": "battbench.base.files",
    "battbench.forecast": "battbench.prediction.forecast",
    "battbench.prediction.campaign": "battbench.questions.campaign",
    "battbench.prediction.early_cycles": "battbench.prediction.forecast",
    "battbench.prediction.irregularities": "battbench.inputs.irregularities",
    "battbench.prediction.reference_cells": "battbench.inputs.references",
    "battbench.prediction.whole_record": "battbench.prediction.moments",
    "battbench.predictor": "battbench.prediction.predictor",
    "battbench.progress": "battbench.base.progress",
    "battbench.provenance": "battbench.data.provenance",
    "battbench.result": "battbench.prediction.result",
    "battbench.run_folder": "battbench.runs.run_folder",
    "battbench.specs": "battbench.base.specs",
    "battbench.tables": "battbench.base.tables",
    "battbench.training.caveats": "battbench.runs.caveats",
    "battbench.training.compatibility": "battbench.runs.compatibility",
    "battbench.training.datamodule": "battbench.training.networks.datamodule",
    "battbench.training.memory": "battbench.training.networks.memory",
    "battbench.training.module": "battbench.training.networks.module",
    "battbench.training.narrow_block": "battbench.training.stacking.narrow_block",
    "battbench.training.narrow_kernels": "battbench.training.stacking.narrow_kernels",
    "battbench.training.networks": "battbench.training.networks.train",
    "battbench.training.stacked_layers": "battbench.training.stacking.layers",
    "battbench.training.stacking": "battbench.training.stacking.stack",
}
"""From an old dotted path to today's. An entry is a whole module, or one name in a module."""
