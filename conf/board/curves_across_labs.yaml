order: 13
question: Does the change in Q(V) tell the life in a lab that it has never seen?
description: >
  Five labs have the change in discharge Q(V) from cycle 10 to cycle 100; HNEI's starts at 12. Each in
  turn is the test, and none of its cells trains. Every row has one seed and no intervals, and trains on cycle 100
  alone. A +capacity row is that regression on six features of the capacity record, without Q(V).
  Munich is left out since its curves are of check-ups, and CALB since its lives end at 90%.
output: cycle_life
metric: mape
samples_of: variance
data:
  labs:
    overrides: ["+data.where.lab=[MATR,HUST,RWTH,HNEI,CALCE]", split=lab, observe=100, "seeds=[0]",
                interval.method=none, window.before=0, window.after=0]
models:
  mean:
  variance:
  elastic_net:
  ridge:
  pls:
  pcr:
  svm:
  random_forest:
  gaussian_process:
  xgboost:
  feature_mlp:
also:
  ridge+capacity: &capacity [input=capacity_features]
  xgboost+capacity: *capacity
left_out:
  others: not run here. battbench bench runs any model that reads capacity or changes in Q(V)
