"""Runs over files and clusters: their checkpoints, records and results."""
