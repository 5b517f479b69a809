order: 12
question: Do the papers' networks gain from whole measured cycles?
description: >
  The 27 CALB cells, the only ones here with time series of charge and discharge, at cycle 100.
  Their four temperatures nearly fix their lives, so protocol is the row to beat, and so few cells
  cannot show which network is better.
  Every row has the same three folds of cells and one seed, has no intervals, and trains on every
  fifth cycle from 80 to 100. The networks learn the logarithm of the life, since few records reach
  a knee or a knot. deep_cnn samples every 16 s, where its paper's 4 s would show a third of a cycle.
  The capsules' picture has 64 pixels and no resistance to print. batlinet and the CyclePatch
  networks have all six channels, on coarser grids than their papers'.
output: cycle_life
metric: mape
data:
  calb:
    overrides: [split=kfold, split.folds=3, observe=100, "seeds=[0]", interval.method=none,
                window.before=20, window.after=0, window.step=5]
models:
  mean:
  protocol:
  deep_cnn: [input=raw_cycle_timed, input.step_s=16, target=cycle_life]
  knot_cnn: &life [target=cycle_life]
  backbone: *life
  hybrid: *life
  capsule_net: *life
  capsule_transfer: *life
  batlinet:
  cycle_patch_mlp:
  cycle_patch_transformer:
also:
  backbone+resnet50: [model.backbone=resnet50, target=cycle_life]
left_out:
  others: it does not read whole measured cycles
