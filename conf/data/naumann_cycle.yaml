# 3 Ah cells. Each record is the mean of three, in equivalent full cycles.
name: naumann_cycle
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 16
  lab: Munich (Naumann)
  chemistry: LFP
  measured: mean health of three, at check-ups
  download_mb: 0.02
  licence: CC BY 4.0, as others report
  cite:
    - "M. Naumann et al., Analysis and modeling of cycle aging of a commercial LiFePO4/graphite cell, Journal of Power Sources 451, 227666 (2020)"
