"""The Ornstein-Uhlenbeck process, free or reflected."""
