# @package _global_
# The shortest-lived MATR cells, with a discharge curve for every cycle of their lives.
defaults:
  - override /split: severson

data:
  name: matr_whole_life
  edition: extract  # full adds the other cells of batches 1 to 3: about 0.8 GB, and not run by us.
  protocols: measured  # Or listed, which differs for 32 cells of batch 1: see docs/data.md.
  end_of_life: null  # A share such as 0.9. null keeps the set's own,
  end_of_life_of: null  # and its own base: nominal or first.
  about:
    cells: 36
    lab: MATR
    chemistry: LFP
    measured: capacity; discharge Q(V) for life; resistance; peak temperature
    download_mb: 137
    licence: CC BY 4.0
    cite:
      - "K. A. Severson et al., Data-driven prediction of battery cycle life before capacity degradation, Nature Energy 4, 383-391 (2019)"
