# Three chemistries at 15, 25 and 35 °C, discharged at 0.5C to 3C.
name: sandia
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 61
  lab: Sandia
  chemistry: LFP, NCA, NMC
  measured: capacity
  download_mb: 12
  licence: not seen
  cite:
    - "Y. Preger et al., Degradation of commercial lithium-ion cells as a function of chemistry and cycling conditions, Journal of The Electrochemical Society 167, 120532 (2020)"
