# @package _global_
# BatteryML's transformer, which is trained as its LSTM is.
defaults:
  - zhang_lstm
  - override /model: transformer
