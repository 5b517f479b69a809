# @package _global_
# Strange and dos Reis: remaining life alone.
defaults:
  - strange_key_points
  - override /target: remaining_life

target: {log: false}
