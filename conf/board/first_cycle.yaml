order: 3
question: What are the life and the fade curve, from one cycle?
description: >
  Five folds. On matr the cycle is the second, and only its discharge, rebuilt from Q(V), with the
  protocol's charging current. On attia_charge it is the measured first charge. A model that does
  not beat `protocol` may have learnt only the protocol. `protocol+batch` gives the median life
  of the training cells of the same batch, which no model is told. attia_charge is one batch.
output: cycle_life
data:
  matr:
    overrides: [data.protocols=measured, split=kfold, observe=first]
    budget:
      deep_cnn: [interval.folds=3]
  attia_charge:
    overrides: [split=kfold, observe=first]
    budget:
      deep_cnn: [interval.folds=3]
models:
  mean: [target=knots]
  protocol: [target=knots]
  ridge: &one_cycle [input=raw_cycle, input.points=32, input.standardise=element, target=knots]
  pls: *one_cycle
  gaussian_process: *one_cycle
  elastic_net: [input=raw_cycle, input.points=32, input.standardise=element]
  flagship: [window.after=0]
  knot_cnn:
  deep_cnn:
also:
  protocol+batch: [input=batch]
left_out:
  variance: its one feature compares two cycles
  ic_cnn: its input compares two cycles
  general: &forecaster needs three capacities
  straight_line: *forecaster
  power_law: *forecaster
  stretched_reference: *forecaster
  batlinet: &peer its input compares two cycles
  cycle_patch_mlp: *peer
  cycle_patch_transformer: *peer
  lstm: *peer
  transformer: *peer
  random_forest: *peer
  svm: *peer
  pcr: *peer
  others: made for a life from many cycles, or for the remaining life late in it
