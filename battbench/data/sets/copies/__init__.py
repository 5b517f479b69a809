"""Formats and repositories that several sets share."""
