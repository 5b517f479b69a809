# 3 Ah cells in storage. Each record is the mean of three, in days to 90% of the first capacity.
name: naumann_calendar
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 17
  lab: Munich (Naumann)
  chemistry: LFP
  measured: mean capacity of three, at check-ups
  download_mb: 0.02
  licence: CC BY 4.0, as others report
  cite:
    - "M. Naumann et al., Analysis and modeling of calendar aging of a commercial LiFePO4/graphite cell, Journal of Energy Storage 17, 153-169 (2018)"
