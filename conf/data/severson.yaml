# @package _global_
# Batches 1 to 3 of the MATR data: 123 LFP cells of Severson et al. 2019.
defaults:
  - override /split: severson

data:
  name: severson
  edition: extract
  path: null  # With edition=full, a folder that holds the official files. null downloads them.
  protocols: listed  # Or measured, which differs for 32 cells of batch 1: see docs/data.md.
  part: null  # train keeps only the 41 training cells, to choose settings without the test cells.
  min_life: null
  max_life: null
