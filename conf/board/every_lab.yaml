order: 6
question: Does it work in every lab, given that lab's own cells?
description: >
  Fourteen sets from twelve labs at cycle 100, each trained and tested by itself, in up to five folds
  that share no protocol. rwth and hnei have one protocol each, so their folds are of cells, and every
  cell has replicates in training. The first table holds the models that every set can feed. To save time,
  every model has one member, and the networks and general have no intervals.
  A +capacity row is that regression on six features of the capacity record.
output: cycle_life
metric: mape
samples_of: straight_line
pooled: labs
shown: [labs]
data:
  matr: {overrides: [split=protocol, observe=100]}
  tongji: {overrides: [split=protocol, observe=100]}
  tongji_ncm: {overrides: [split=protocol, split.folds=3, observe=100]}
  tongji_blend: {overrides: [split=protocol, split.folds=3, observe=100]}
  hust: {overrides: [split=protocol, observe=100]}
  xjtu: {overrides: [split=protocol, observe=100]}
  rwth: {overrides: [split=kfold, observe=100]}
  hnei: {overrides: [split=kfold, observe=100]}
  calce: {overrides: [split=protocol, split.folds=2, observe=100]}
  isu: {overrides: [split=protocol, observe=100]}
  munich: {overrides: [split=protocol, observe=100]}
  stanford_formation: {overrides: [split=protocol, observe=100]}
  stanford_dynamic: {overrides: [split=protocol, observe=100]}
  sandia: {overrides: [split=protocol, observe=100]}
models: all
also:
  ridge+capacity: &capacity [input=capacity_features]
  svm+capacity: *capacity
  random_forest+capacity: *capacity
  xgboost+capacity: *capacity
budget:
  general: &alone ["seeds=[0]", interval.method=none]
  backbone: *alone
  batlinet: *alone
  capsule_net: *alone
  capsule_transfer: *alone
  cycle_patch_mlp: *alone
  cycle_patch_transformer: *alone
  deep_cnn: *alone
  feature_mlp: *alone
  hybrid: *alone
  ic_cnn: *alone
  indicator_mlp: *alone
  knot_cnn: *alone
  lstm: *alone
  qv_cnn: *alone
  transformer: *alone
  random_forest: &one ["seeds=[0]"]
  xgboost: *one
variants:
  batlinet: &variant it gets one leg of each cycle, since these cells have no whole measured cycles
  cycle_patch_mlp: *variant
  cycle_patch_transformer: *variant
