order: 5
question: Does the method carry over to another chemistry?
description: >
  Tongji's NCA cells at cycle 100, from charge curves, in five folds. Each method is trained anew,
  with the settings it has for LFP. The 47 cells that outlive cycle 100 and reach their end are scored.
output: cycle_life
data:
  tongji:
    overrides: [split=kfold, observe=100]
models:
  mean:
  protocol:
  variance:
  elastic_net:
  ridge:
  pls:
  gaussian_process:
  flagship:
  xgboost:
  ic_cnn:
  knot_cnn:
  general:
  straight_line:
  power_law:
  stretched_reference:
  batlinet:
  cycle_patch_mlp:
  cycle_patch_transformer:
  lstm:
  transformer:
  random_forest:
  svm:
  pcr:
budget:
  batlinet: ["seeds=[0]", interval.method=none]
  cycle_patch_mlp: &smaller ["seeds=[0,1]", interval.folds=2]
  cycle_patch_transformer: *smaller
  lstm: *smaller
  transformer: *smaller
variants:
  batlinet: &variant it gets charge Q(V) alone, since these cells have no whole measured cycles
  cycle_patch_mlp: *variant
  cycle_patch_transformer: *variant
left_out:
  others: its paper makes no claim for another chemistry
