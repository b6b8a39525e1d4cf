"""Checks, labels, broadcasting, pickling, limits and chunks of work."""
