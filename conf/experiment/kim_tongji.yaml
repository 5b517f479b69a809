# @package _global_
# Kim et al. on the Tongji cells, from three cycles. Not like for like: the extract has 66 NCA
# cells with charge Q(V) only, where the paper has 82 NCA and NCM cells with whole cycles.
defaults:
  - kim_knots
  - override /data: tongji

data: {edition: extract}
input: {cycles: 3}
