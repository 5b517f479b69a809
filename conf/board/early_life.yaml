order: 1
question: What is the life, from 100 cycles?
description: >
  The 41 training cells of Severson et al., and the three published test sets. Primary cells come
  from the training batches, and 22 of the 42 have a twin in training; secondary and attia are new batches.
  The rows of batlinet, cycle_patch_mlp and cycle_patch_transformer are variants, on discharge Q(V)
  alone, since these cells have no whole measured cycles.
output: cycle_life
data:
  matr:
    overrides: [data.protocols=measured, split=severson, observe=100]
    budget:
      capsule_net: ["seeds=[0,1,2,3,4]"]
      capsule_transfer: ["seeds=[0,1,2,3,4]"]
models: all
