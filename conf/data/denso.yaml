# 47 Ah cells to 90% of the first capacity: 11 stored, in days, and 20 in equivalent full cycles.
name: denso
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 31
  lab: DENSO
  chemistry: NMC
  measured: capacity at check-ups
  download_mb: 2
  licence: not seen
  cite:
    - "K. Smith et al., Lithium-ion battery life model with electrode cracking and early-life break-in processes, Journal of The Electrochemical Society 168, 100530 (2021)"
    - "P. Gasper et al. (2022), github.com/NREL/battery_capacity_from_eis"
