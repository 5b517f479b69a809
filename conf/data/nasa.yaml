# 2 Ah cells. Life ends at 70% of nominal, or at 4 °C at 80% of the first capacity.
name: nasa
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 20
  lab: NASA
  chemistry: not stated
  measured: capacity
  download_mb: 0.8
  licence: not seen
  cite:
    - "B. Saha and K. Goebel, Battery data set, NASA Ames Prognostics Data Repository (2007)"
