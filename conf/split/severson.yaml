# The published split of the MATR cells: 41 train, 42 primary, 40 secondary and 45 attia.
name: severson
