"""A Griffe extension: an optional argument defaults to None, and not to its first choice."""

import re

import griffe

OPTIONAL_CHOICES = re.compile(r" : \{(.*)\}(?=, optional$)", re.MULTILINE)


class OptionalChoices(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = OPTIONAL_CHOICES.sub(r" : one of \1", obj.docstring.value)
