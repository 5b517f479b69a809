order: 8
asked_by: engineer
question: How many finished cells does a new lab need?
description: >
  As new_lab, but 1, 2, 4 or 8 of the lab's cells are given whole, and not scored. They are drawn at
  random five times, alike for every model, and may be of any protocol or unfinished. general and
  stretched_reference read them as references, and any other model adds them to its training cells.
  That means a new fit for each draw, so of the +capacity rows only the two quickest are here.
output: cycle_life
metric: mape
samples_of: straight_line
references: [1, 2, 4, 8]
draws: 5
shown: [cycle_100_with_4, quarter_with_4, half_with_4]
data:
  cycle_100: {set: labs, overrides: [split=lab, observe=100]}
  quarter: {set: labs, overrides: [split=lab, observe=faded, faded=0.25]}
  half: {set: labs, overrides: [split=lab, observe=faded, faded=0.5]}
models: all
also:
  ridge+capacity: &capacity [input=capacity_features]
  svm+capacity: *capacity
budget:
  mean: &alone ["seeds=[0]", interval.method=none]
  protocol: *alone
  ridge+capacity: *alone
  svm+capacity: *alone
