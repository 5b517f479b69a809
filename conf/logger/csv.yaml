# Each epoch's losses in logs/version_N/metrics.csv, and the scores in logs/.
_target_: lightning.pytorch.loggers.CSVLogger
name: csv
