# 2.8 Ah cells, all at 0.5C / 1.5C. Life ends at 80% of the first capacity.
name: hnei
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 14
  lab: HNEI
  chemistry: NMC + LCO
  measured: health every 10 cycles; change in Q(V) to cycle 100
  download_mb: 3
  licence: not seen
  cite:
    - "A. Devie, G. Baure and M. Dubarry, Intrinsic variability in the degradation of a batch of commercial 18650 lithium-ion cells, Energies 11, 1031 (2018)"
    - "H. Eivazi et al., DiffBatt: a diffusion model for battery degradation prediction and synthesis, arXiv:2410.23893 (2024)"
