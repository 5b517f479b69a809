# @package _global_
# Batches 1 to 3 of the MATR data: 123 LFP cells of Severson et al. 2019.
defaults:
  - override /split: severson

data:
  name: severson
  edition: extract
  path: null  # With edition=full, a folder that holds the official files. null downloads them.
  protocols: measured  # Or listed, which differs for 32 cells of batch 1: see docs/data.md.
  part: null  # train keeps only the 41 training cells, to choose settings without the test cells.
  min_life: null
  max_life: null
  end_of_life: null  # A share such as 0.9. null keeps the set's own,
  end_of_life_of: null  # and its own base: nominal or first.
  about:
    cells: 123
    lab: MATR
    chemistry: LFP
    measured: capacity; discharge Q(V) to cycle 150; resistance; temperature
    download_mb: 150
    licence: CC BY 4.0
    cite:
      - "K. A. Severson et al., Data-driven prediction of battery cycle life before capacity degradation, Nature Energy 4, 383-391 (2019)"
