"""The interface that every law shares."""
