"""Targets turn a cell into what a model learns, and a prediction into a life. One file each."""
