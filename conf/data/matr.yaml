# @package _global_
# All four batches of the MATR data: severson and attia together, 168 LFP cells.
defaults:
  - override /split: severson

data:
  name: matr
  edition: extract
  path: null  # With edition=full, a folder that holds the official files. null downloads them.
  protocols: listed  # Or measured, which differs for 32 cells of batch 1: see docs/data.md.
  part: null  # train keeps only the 41 training cells, to choose settings without the test cells.
  min_life: null
  max_life: null
