_target_: battbench.inputs.qv_matrix.QvMatrix
leg: auto
rows: 100
points: 100
reference_cycle: 10
standardise: whole
