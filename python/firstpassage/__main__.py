"""`python -m firstpassage` is the `firstpassage` command."""

from .cli._commands import main

if __name__ == "__main__":
    main()
