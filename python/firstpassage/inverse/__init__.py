"""Inverse problems: the start, clock, barrier or parameters that give a process a chosen law."""
