"""The two errors that the library raises."""


class InputError(ValueError):
    """An argument, file or value that the library cannot accept."""

    __module__ = "firstpassage"


class ConvergenceError(ArithmeticError, RuntimeError):
    """A method that could not reach its accuracy on valid input."""

    __module__ = "firstpassage"
