# 66 NCA cells of Zhu et al. 2022, with charge Q(V) only. Ten are censored.
name: tongji
edition: extract
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 66
  lab: Tongji
  chemistry: NCA
  measured: capacity; charge Q(V)
  download_mb: 26
  licence: CC BY 4.0
  cite:
    - "J. Zhu et al., Data-driven capacity estimation of commercial lithium-ion batteries from voltage relaxation, Nature Communications (2022)"
