"""Processes, and the laws of their hitting times."""
