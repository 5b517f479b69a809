# Pouch cells of 17 to 32 mAh, charged at 1C to 9C. Life ends at 90% of the first capacity.
name: idaho
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 44
  lab: Idaho
  chemistry: NMC532, NMC811
  measured: capacity
  download_mb: 0.8
  licence: not seen
  cite:
    - "B.-R. Chen and C. M. Walker, Idaho National Laboratory, github.com/hypochen/Battery-aging-modes-across-NMC"
