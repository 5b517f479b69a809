order: 2
question: Does it hold for a charging protocol that it has not seen?
description: >
  All 168 MATR cells at cycle 100, in five folds that share no protocol. They do share batches:
  the control `protocol+batch` gives the median life of the training cells of the same batch.
output: cycle_life
data:
  matr:
    overrides: [data.protocols=measured, split=protocol, observe=100]
    budget:
      qv_cnn: [interval.folds=3]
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
  feature_mlp:
  qv_cnn:
  ic_cnn:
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
  random_forest: *smaller
variants:
  batlinet: &variant it gets discharge Q(V) alone, since these cells have no whole measured cycles
  cycle_patch_mlp: *variant
  cycle_patch_transformer: *variant
also:
  protocol+batch: [input=batch]
left_out:
  others: made for one cycle or a short window, not for the first 100
