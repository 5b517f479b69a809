"""Inputs turn a view of a cell into an array. One file each."""
