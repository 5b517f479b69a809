# Dynamic discharges, in equivalent full cycles to 85% of the first capacity.
name: stanford_dynamic
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 92
  lab: Stanford (Geslin)
  chemistry: NCA
  measured: health at check-ups
  download_mb: 0.03
  licence: CC BY 4.0, as others report
  cite:
    - "A. Geslin et al., Dynamic cycling enhances battery lifetime, Nature Energy 10, 172-180 (2025)"
