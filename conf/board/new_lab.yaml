order: 7
asked_by: engineer
question: Does it work in a lab that it has never seen?
description: >
  Each of twelve labs in turn is the test, and none of its cells trains. A cell is seen at cycle 100,
  and when it has lost a quarter and half of the capacity between new and ended. Only the capacity
  record is common to all labs. A +capacity row is that regression on six features of it.
output: cycle_life
metric: mape
samples_of: straight_line
data:
  cycle_100: {set: labs, overrides: [split=lab, observe=100]}
  quarter: {set: labs, overrides: [split=lab, observe=faded, faded=0.25]}
  half: {set: labs, overrides: [split=lab, observe=faded, faded=0.5]}
models: all
also:
  ridge+capacity: &capacity [input=capacity_features]
  svm+capacity: *capacity
  random_forest+capacity: *capacity
  xgboost+capacity: *capacity
budget:
  random_forest+capacity: &one ["seeds=[0]"]
  xgboost+capacity: *one
