# BatLiNet has 100 rows of 1,000 points. With 9n + 8 of either, its pooling drops none.
_target_: battbench.inputs.capacity_grid.CapacityGrid
leg: auto
rows: 17
points: 98
rest_c: 0.1
