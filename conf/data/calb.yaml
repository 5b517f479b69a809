# 58 Ah cells at 0 to 45 °C. Their lives, to 90% of the first capacity, are BatteryLife's labels.
name: calb
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 27
  lab: CALB
  chemistry: NMC
  measured: time series of about the first 100 cycles
  download_mb: 48
  licence: not seen
  cite:
    - "R. Tan et al., BatteryLife: a comprehensive dataset and benchmark for battery life prediction, KDD (2025)"
