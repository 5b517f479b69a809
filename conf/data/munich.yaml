# 4.9 Ah cells, in equivalent full cycles to 90% of the first capacity. Most are censored.
name: munich
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 133
  lab: Munich
  chemistry: NCA
  measured: capacity and discharge Q(V) at check-ups
  download_mb: 7
  licence: CC BY 4.0, as others report
  cite:
    - "F. Stroebl et al., A multi-stage lithium-ion battery aging dataset using various experimental design methodologies, Scientific Data (2024)"
