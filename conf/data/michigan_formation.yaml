# 2.36 Ah cells of two formations, at two temperatures. Life ends at 80% of the first capacity.
name: michigan_formation
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 40
  lab: Michigan
  chemistry: NMC111
  measured: capacity at check-ups
  download_mb: 3
  licence: not seen
  cite:
    - "A. Weng et al., Predicting the impact of formation protocols on battery lifetime immediately after manufacturing, Joule 5, 2971-2992 (2021)"
