# 1.85 Ah cells, all in partial cycles at about 2C. Life ends at 80% of the first capacity.
name: rwth
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 48
  lab: RWTH
  chemistry: NMC
  measured: health every 10 cycles; change in Q(V) to cycle 100
  download_mb: 3
  licence: CC BY 4.0, as others report
  cite:
    - "W. Li et al., One-shot battery degradation trajectory prediction with deep learning, Journal of Power Sources 506, 230024 (2021)"
    - "H. Eivazi et al., DiffBatt: a diffusion model for battery degradation prediction and synthesis, arXiv:2410.23893 (2024)"
