# 30 cells of batch 4, with the time series of every charge of their lives.
name: attia_charge
edition: extract
