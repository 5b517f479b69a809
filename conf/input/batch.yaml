# For the control model=protocol alone: it then gives the median life of the batch.
_target_: battbench.inputs.batch.BatchKey
