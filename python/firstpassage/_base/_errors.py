"""The two errors that the library raises."""


class InputError(ValueError):
    """An argument, file or value that the library cannot accept.

    Parameters
    ----------
    *args
        The message, as for any exception.
    argument : str, optional
        The name of the argument at fault. It is None if the fault lies in a file, or in no single
        argument.
    position : tuple of int, optional
        The index of the first wrong value: in that argument, or in the broadcast shape if several
        arguments disagree. It is `()` for a scalar, and None if no single value is wrong.

    Examples
    --------
    >>> try:
    ...     fp.BrownianMotion(sigma=[0.2, -0.1])
    ... except fp.InputError as error:
    ...     print(error.argument, error.position)
    sigma (1,)
    """

    __module__ = "firstpassage"

    def __init__(
        self, *args: object, argument: str | None = None, position: tuple[int, ...] | None = None
    ) -> None:
        super().__init__(*args)
        self.argument, self.position = argument, position


def refusal(subject: str, complaint: str, position: tuple[int, ...] | None = None) -> InputError:
    """An error whose message opens with its subject: an argument, or a phrase such as "its sum"."""
    argument = subject if subject.isidentifier() else None
    return InputError(f"{subject} {complaint}", argument=argument, position=position)


class ConvergenceError(ArithmeticError, RuntimeError):
    """A method that could not reach its accuracy on valid input.

    The message says which value was out of reach. No value of unknown accuracy is ever returned
    in its place.
    """

    __module__ = "firstpassage"
