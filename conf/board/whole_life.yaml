order: 9
question: What life remains, at any age?
description: >
  The 36 shortest-lived MATR cells, which have a discharge curve for every cycle, at every 20th cycle
  of their lives, with the published split. All but two live 429 to 513 cycles, so the age alone says
  nearly all, and mean is hard to beat. MAPE is of the remaining life, so it soars near the end.
output: remaining_life
data:
  matr_whole_life:
    overrides: [split=severson, observe=all, stride=20]
models: all
also:  # By default, these predict the whole life or its curve.
  variance: &remaining [target=remaining_life]
  elastic_net: *remaining
  ridge: *remaining
  pls: *remaining
  gaussian_process: *remaining
  xgboost: *remaining
  feature_mlp: *remaining
  qv_cnn: *remaining
  deep_cnn: *remaining
  knot_cnn: *remaining
  batlinet: *remaining
  cycle_patch_mlp: *remaining
  cycle_patch_transformer: *remaining
  lstm: *remaining
  transformer: *remaining
  random_forest: *remaining
  svm: *remaining
  pcr: *remaining
budget:
  batlinet: ["seeds=[0]", interval.folds=2]
  capsule_net: &fewer [interval.folds=3]
  capsule_transfer: *fewer
variants:
  batlinet: &variant it gets discharge Q(V) alone, since these cells have no whole measured cycles
  cycle_patch_mlp: *variant
  cycle_patch_transformer: *variant
