# @package _global_
# Batches 1 to 3 of the MATR data: 123 LFP cells of Severson et al. 2019.
defaults:
  - override /split: severson

data:
  name: severson
  edition: extract
  part: null  # train keeps only the 41 training cells, to choose settings without the test cells.
  min_life: null
  max_life: null
