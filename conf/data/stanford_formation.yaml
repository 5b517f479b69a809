# 0.24 Ah cells, formed in many ways and then cycled alike.
name: stanford_formation
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 201
  lab: Stanford (Cui)
  chemistry: NMC532
  measured: capacity at check-ups
  download_mb: 0.2
  licence: CC BY-NC 4.0, as others report
  cite:
    - "X. Cui et al., Data-driven analysis of battery formation reveals the role of electrode utilization in extending cycle life, Joule 8, 3072-3087 (2024)"
