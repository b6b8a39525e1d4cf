"""Jump diffusions, and what they share with Brownian motion."""
