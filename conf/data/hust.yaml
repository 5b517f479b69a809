# 1.1 Ah cells at 30 °C, each with a three-step discharge of its own.
name: hust
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 77
  lab: HUST
  chemistry: LFP
  measured: capacity; change in Q(V) to cycle 100
  download_mb: 47
  licence: CC BY 4.0, as others report
  cite:
    - "G. Ma et al., Real-time personalized health status prediction of lithium-ion batteries using deep transfer learning, Energy & Environmental Science 15, 4083-4094 (2022)"
    - "F. Wang et al., Physics-informed neural network for lithium-ion battery degradation stable modeling and prognosis, Nature Communications 15, 4332 (2024)"
    - "H. Eivazi et al., DiffBatt: a diffusion model for battery degradation prediction and synthesis, arXiv:2410.23893 (2024)"
