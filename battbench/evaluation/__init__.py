"""Splits, metrics, statistics and intervals."""
