# 2.5 Ah cells at 25 °C, discharged at 1C, 2C or 4C.
name: tongji_blend
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 9
  lab: Tongji
  chemistry: NMC + NCA
  measured: capacity
  download_mb: 3
  licence: CC BY 4.0
  cite:
    - "J. Zhu et al., Data-driven capacity estimation of commercial lithium-ion batteries from voltage relaxation, Nature Communications (2022)"
    - "F. Wang et al., Physics-informed neural network for lithium-ion battery degradation stable modeling and prognosis, Nature Communications 15, 4332 (2024)"
