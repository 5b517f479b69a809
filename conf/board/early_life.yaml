order: 1
question: What is the life, from 100 cycles?
description: >
  The 41 training cells of Severson et al., and the three published test sets. Primary cells come
  from the training batches, and 22 of the 42 have a replicate in training; secondary and attia are new batches.
  A plain row has its published or default settings. A +tuned row got 20 trials inside the training
  cells, or 8 for batlinet and the capsule networks, whose trials are the slowest.
  A +window or +no_window row changes only the training cycles. To save time, the slow ones have no intervals.
output: cycle_life
data:
  matr:
    overrides: [data.protocols=measured, split=severson, observe=100]
    budget:
      capsule_net: ["seeds=[0,1,2,3,4]"]
      capsule_transfer: ["seeds=[0,1,2,3,4]"]
models: all
also:
  variance+tuned: &tuned [tune=equal]
  elastic_net+tuned: *tuned
  ridge+tuned: *tuned
  pls+tuned: *tuned
  gaussian_process+tuned: *tuned
  pcr+tuned: *tuned
  svm+tuned: *tuned
  random_forest+tuned: *tuned
  xgboost+tuned: *tuned
  feature_mlp+tuned: *tuned
  general+tuned: *tuned
  lstm+tuned: *tuned
  transformer+tuned: *tuned
  cycle_patch_mlp+tuned: *tuned
  cycle_patch_transformer+tuned: *tuned
  ic_cnn+tuned: *tuned
  qv_cnn+tuned: *tuned
  indicator_mlp+tuned: *tuned
  knot_cnn+tuned: *tuned
  deep_cnn+tuned: *tuned
  backbone+tuned: *tuned
  hybrid+tuned: *tuned
  batlinet+tuned: &slow [tune=equal, tune.trials=8]
  capsule_net+tuned: *slow
  capsule_transfer+tuned: *slow
  # Each model's other half: with a window if its config has none, and without if it has one.
  variance+window: &window [window.before=20, window.after=20, window.step=4]
  elastic_net+window: *window
  ridge+window: *window
  pls+window: *window
  gaussian_process+window: *window
  pcr+window: *window
  svm+window: *window
  random_forest+window: &window_alone
    [window.before=20, window.after=20, window.step=4, interval.method=none]
  lstm+window: *window_alone
  transformer+window: *window_alone
  cycle_patch_mlp+window: *window_alone
  cycle_patch_transformer+window: *window_alone
  xgboost+no_window: [window.before=0, window.after=0]
  feature_mlp+no_window: &no_window_alone [window.before=0, window.after=0, interval.method=none]
  ic_cnn+no_window: *no_window_alone
  qv_cnn+no_window: *no_window_alone
  indicator_mlp+no_window: *no_window_alone
  knot_cnn+no_window: *no_window_alone
  deep_cnn+no_window: *no_window_alone
  backbone+no_window: *no_window_alone
  hybrid+no_window: *no_window_alone
  capsule_net+no_window: *no_window_alone
  capsule_transfer+no_window: *no_window_alone
variants:
  batlinet: &variant it gets discharge Q(V) alone, since these cells have no whole measured cycles
  cycle_patch_mlp: *variant
  cycle_patch_transformer: *variant
