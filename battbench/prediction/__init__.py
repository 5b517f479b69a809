"""Fitted models and their answers."""
