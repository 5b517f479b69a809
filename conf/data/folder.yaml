# Your own cycler files: see docs/own_cells.md. Each key is also a flag of `battbench inspect`.
name: folder
path: null  # A file, a folder of one cell's files, or a folder of cells.
nominal_ah: null  # The rated capacity. null infers it from each cell's first ordinary discharges.
nominal_wh: null  # The rated energy, for tables in Wh.
end_of_life: null  # Life ends under this share of the capacity. null is 0.8.
end_of_life_of: null  # nominal, which null is too; or first, the cell's own capacity when new
cell_table: null  # null looks for one among the files, such as cells.csv.
layout: auto  # or one-cell, cell-per-file
columns: null  # "time=Zeit:min,current=Strom:mA", or a YAML file of the same
current_sign: auto  # or charge-positive, discharge-positive, unsigned
date_order: auto  # or day-first, month-first
decimal: auto  # or point, comma
encoding: null
