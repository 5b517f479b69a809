# 18650 cells of ten kinds in harsh tests at 0 to 80 °C. Life ends at 80% of the first capacity.
name: imech
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 1400
  lab: IMECH
  chemistry: NCA, NMC523, LFP
  measured: capacity
  download_mb: 13
  licence: not seen
  cite:
    - "Institute of Mechanics, Chinese Academy of Sciences, battery database, github.com/Heathcliff-LJ/BatteryDatabase-IMECH-streamlit"
