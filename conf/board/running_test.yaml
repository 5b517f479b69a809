order: 10
asked_by: engineer
question: Does the forecast hold in a test that is still running?
description: >
  Each lab of all_labs in turn is the test, and none of its cells trains. All cells of an experiment
  are cut at one age: 0.25, 0.4, 0.55 or 0.7 of its median life. Those still running are forecast,
  with the others as they then stood as references, or in a +alone row without. A cell that never
  ended is a miss if it outlived its interval. Width and interval score are in 100 times the
  logarithm of the life, so that 69 is a factor of two.
output: cycle_life
metric: mape
samples_of: straight_line
data:
  at_25: {set: all_labs, overrides: [split=lab, observe=running, cut=0.25, references=all]}
  at_40: {set: all_labs, overrides: [split=lab, observe=running, cut=0.4, references=all]}
  at_55: {set: all_labs, overrides: [split=lab, observe=running, cut=0.55, references=all]}
  at_70: {set: all_labs, overrides: [split=lab, observe=running, cut=0.7, references=all]}
models:
  mean: [interval.method=none]
  straight_line:
  stretched_reference:
  general:
also:
  general+alone: [references=0]
left_out:
  others: not run here. battbench bench runs any model that reads capacity alone
