order: 4
question: What life remains, at any cycle with data?
description: >
  On severson, every tenth cycle up to 140, with the published split. On attia_charge, every 50th
  cycle of whole lives, in five folds. MAPE is of the remaining life, so it soars near the end.
output: remaining_life
data:
  severson:
    overrides: [data.protocols=measured, split=severson, observe=all, stride=10, last_cycle=140]
    budget:
      capsule_net: [interval.folds=3]
      capsule_transfer: [interval.folds=3]
      batlinet: ["seeds=[0]", interval.folds=2]
  attia_charge:
    overrides: [split=kfold, observe=all, stride=50]
    budget:
      deep_cnn: &smaller ["seeds=[0,1,2]", interval.folds=2]
      indicator_mlp: *smaller
      backbone: *smaller
      hybrid: *smaller
      capsule_net: &smallest ["seeds=[0]", interval.folds=2]
      capsule_transfer: *smallest
      general: [interval.folds=2]
      batlinet: &alone ["seeds=[0]", interval.method=none]
      cycle_patch_mlp: *alone
      cycle_patch_transformer: *alone
      lstm: *alone
      transformer: *alone
      random_forest: *alone
models:
  mean:
  protocol:
  variance: &remaining [target=remaining_life]
  elastic_net: *remaining
  ridge: *remaining
  pls: *remaining
  gaussian_process: *remaining
  flagship:
  ic_cnn:
  deep_cnn: *remaining
  indicator_mlp:
  backbone:
  hybrid:
  capsule_net:
  capsule_transfer:
  batlinet: *remaining
  cycle_patch_mlp: *remaining
  cycle_patch_transformer: *remaining
  lstm: *remaining
  transformer: *remaining
  random_forest: *remaining
  svm: *remaining
  pcr: *remaining
  general:
  straight_line:
  power_law:
  stretched_reference:
variants:
  batlinet: &variant it gets one leg of each cycle, since these cells have no whole measured cycles
  cycle_patch_mlp: *variant
  cycle_patch_transformer: *variant
left_out:
  others: made for the start of life
