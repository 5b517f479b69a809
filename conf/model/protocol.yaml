# @package _global_
defaults:
  - override /input: protocol
  - override /target: linear_life

model:
  _target_: battbench.models.protocol.ProtocolMedian
  name: protocol
  about:
    summary: A control that gives the median life of cells charged alike
