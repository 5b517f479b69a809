# 66 NCA cells of Zhu et al. 2022, with charge Q(V) only. Ten are censored.
name: tongji
edition: extract
