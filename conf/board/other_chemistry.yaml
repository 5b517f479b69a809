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
left_out:
  batlinet: &peer not run on this board
  cycle_patch_mlp: *peer
  cycle_patch_transformer: *peer
  lstm: *peer
  transformer: *peer
  random_forest: *peer
  svm: *peer
  pcr: *peer
  others: its paper makes no claim for another chemistry
