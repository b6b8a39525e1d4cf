"""Correlated Brownian motions, and the joint law of their hitting times."""
