# 0.25 Ah cells at 30 °C, in 60 groups of rates and depths. It counts equivalent full cycles.
name: isu
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 225
  lab: Iowa State
  chemistry: NMC
  measured: capacity at weekly check-ups
  download_mb: 0.4
  licence: CC BY 4.0, as others report
  cite:
    - "T. Li et al., Predicting battery lifetime under varying usage conditions from early aging data, Cell Reports Physical Science (2024)"
