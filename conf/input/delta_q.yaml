# The last row of qv_matrix: Q(V) now minus Q(V) at cycle 10.
_target_: battbench.inputs.qv_matrix.QvMatrix
leg: auto
rows: 1
points: 1000
reference_cycle: 10
standardise: element
