# @package _global_
defaults:
  - override /input: protocol
  - override /target: cycle_life

model:
  _target_: battbench.models.protocol.ProtocolMedian
  name: protocol
