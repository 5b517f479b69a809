# @package _global_
# Abdul Kadir and Spitler: the four parameters of the fade law.
defaults:
  - kadir_cnn
  - override /target: fade_law
