# 30 cells of batch 4, with the time series of every charge of their lives.
name: attia_charge
edition: extract
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 30
  lab: MATR
  chemistry: LFP
  measured: capacity; time series of every charge
  download_mb: 41
  licence: CC BY 4.0
  cite:
    - "P. M. Attia et al., Closed-loop optimization of fast-charging protocols for batteries with machine learning, Nature (2020)"
