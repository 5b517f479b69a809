# 3 Ah cells, cycled or stored. Each record is the median of three, in days.
name: kit
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 76
  lab: KIT
  chemistry: NMC with SiO
  measured: median capacity of three, at check-ups
  download_mb: 0.8
  licence: CC BY 4.0, as others report
  cite:
    - "M. Luh and T. Blank, Comprehensive battery aging dataset: capacity and impedance fade measurements of a lithium-ion NMC/C-SiO cell, Scientific Data 11, 1004 (2024)"
