# Like pouch cells, all discharged at 10C. Life ends at 80% of the first capacity.
name: harris
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 24
  lab: Harris et al.
  chemistry: LCO
  measured: health
  download_mb: 1
  licence: not seen
  cite:
    - "S. J. Harris, D. J. Harris and C. Li, Failure statistics for commercial lithium ion batteries: a study of 24 pouch cells, Journal of Power Sources 342, 589-597 (2017)"
    - "P. M. Attia et al., Journal of The Electrochemical Society 169, 060517 (2022)"
