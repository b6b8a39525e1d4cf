"""Two barriers, and barriers that move."""
