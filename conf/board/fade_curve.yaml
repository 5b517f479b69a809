order: 14
question: What are the whole fade curve and its knee, from 100 cycles?
description: >
  All 168 MATR cells at cycle 100, in five folds that share no protocol. Every row has one seed and
  no intervals, and trains on every tenth cycle from 80 to 120. A plain row has its paper's form of
  the curve. A +from_life row is the control: the same model learns the life alone, and the training
  cells' median curve and knee are stretched to it. mean, protocol and variance do so too.
output: cycle_life
metric: curve_mape
data:
  matr:
    overrides: [data.protocols=measured, split=protocol, observe=100, "seeds=[0]",
                interval.method=none, window.before=20, window.after=20, window.step=10]
models:
  mean: &from_life [target=from_life]
  protocol: *from_life
  variance: *from_life
  flagship:
  deep_cnn:
  knot_cnn:
  xgboost: &law [target=fade_law]
  feature_mlp: &curve [target=fade_curve]
  qv_cnn: *curve
also:
  flagship+from_life: *from_life
  deep_cnn+from_life: *from_life
  knot_cnn+from_life: *from_life
  xgboost+from_life: *from_life
  feature_mlp+from_life: *from_life
  qv_cnn+from_life: *from_life
  knot_cnn+key_points: &key_points [target=key_points]
  xgboost+key_points: *key_points
  feature_mlp+key_points: *key_points
  feature_mlp+fade_law: *law
left_out:
  others: its paper predicts no curve. battbench bench runs it with target=from_life
