"""`python -m firstpassage` is the `firstpassage` command."""

from .batch._cli import main

if __name__ == "__main__":
    main()
