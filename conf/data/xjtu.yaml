# 2.0 Ah cells in six groups. Life ends at 85% of nominal.
name: xjtu
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 55
  lab: XJTU
  chemistry: NMC532
  measured: capacity, in three groups at check-ups only
  download_mb: 7
  licence: not seen
  cite:
    - "F. Wang et al., Physics-informed neural network for lithium-ion battery degradation stable modeling and prognosis, Nature Communications 15, 4332 (2024)"
