# 1.1 and 1.35 Ah cells, discharged at 0.5C or 1C. Life ends at 80% of the first capacity.
name: calce
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 13
  lab: CALCE
  chemistry: LCO
  measured: health every 10 cycles; change in Q(V) to cycle 100
  download_mb: 3
  licence: not seen
  cite:
    - "W. He et al., Prognostics of lithium-ion batteries based on Dempster-Shafer theory and the Bayesian Monte Carlo method, Journal of Power Sources 196, 10314-10321 (2011)"
    - "Y. Xing et al., An ensemble model for predicting the remaining useful performance of lithium-ion batteries, Microelectronics Reliability 53, 811-820 (2013)"
    - "H. Eivazi et al., DiffBatt: a diffusion model for battery degradation prediction and synthesis, arXiv:2410.23893 (2024)"
