order: 2
question: Does it hold for a charging protocol that it has not seen?
description: >
  All 168 MATR cells at cycle 100, in five folds that share no protocol.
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
left_out:
  batlinet: &peer not run on this board
  cycle_patch_mlp: *peer
  cycle_patch_transformer: *peer
  lstm: *peer
  transformer: *peer
  random_forest: *peer
  svm: *peer
  pcr: *peer
  others: made for one cycle or a short window, not for the first 100
