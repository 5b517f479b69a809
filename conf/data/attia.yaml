# Batch 4 of the MATR data: 45 LFP cells of Attia et al. 2020.
name: attia
edition: extract
path: null  # With edition=full, a folder that holds the official files. null downloads them.
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 45
  lab: MATR
  chemistry: LFP
  measured: capacity; discharge Q(V) to cycle 150
  download_mb: 53
  licence: CC BY 4.0
  cite:
    - "P. M. Attia et al., Closed-loop optimization of fast-charging protocols for batteries with machine learning, Nature (2020)"
