"""The API reference is whole, and its examples print what they show."""

import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest

import firstpassage as fp
from firstpassage import _exports
from firstpassage._base._immutable import Immutable

_exports.load_all()
EXPORTED = {name: getattr(fp, name) for name in fp.__all__}
# Users never construct the classes that are not exported, but they call their methods.
CLASSES = {*filter(inspect.isclass, EXPORTED.values()), *Immutable._classes.values()}


def members(cls):
    """The public methods and properties that a class defines, each as the function behind it."""
    for name, member in vars(cls).items():
        for wrapper in ("__func__", "fget", "func"):
            member = getattr(member, wrapper, member)
        if inspect.isfunction(member) and (name == "__call__" or not name.startswith("_")):
            yield f"{cls.__name__}.{name}", (member, cls)


PUBLIC = {name: (thing, None) for name, thing in EXPORTED.items()}
PUBLIC |= {name: member for cls in sorted(CLASSES, key=str) for name, member in members(cls)}


def docstring(thing, owner):
    """A method may inherit its docstring, but a class may not."""
    if owner and not thing.__doc__:
        return inspect.getdoc(getattr(super(owner, owner), thing.__name__, None)) or ""
    return inspect.cleandoc(thing.__doc__ or "")


def listed_parameters(text):
    section = re.search(r"^Parameters\n-+\n(.*?)(?:\n\n\w+\n-+\n|\Z)", text, re.M | re.S)
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n    \S", section[1], re.M) if section else []
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


def parameters(thing):
    if thing is fp.Law:  # only its subclasses call its constructor
        return set()
    function = thing.__init__ if inspect.isclass(thing) else thing
    names = inspect.signature(function).parameters if inspect.isfunction(function) else ()
    return set(names) - {"self", "cls"}


def undocumented(thing, owner):
    """Those missing from the list of parameters or, if there is none, from the prose."""
    text = docstring(thing, owner)
    prose = re.split(r"^\w+\n-+$", text, flags=re.M)[0]
    quoted = re.findall(r"\w+", " ".join(re.findall(r"`([^`]*)`", prose)))
    known = listed_parameters(text) or set(quoted)
    # A class may say once what `threads` means for all its methods.
    if owner and any("`threads`" in (base.__doc__ or "") for base in owner.__mro__):
        known.add("threads")
    return parameters(thing) - known


def test_a_missing_parameter_is_noticed():
    def function(a, b, c):
        """Uses `c`.

        Parameters
        ----------
        a : int
            Unlike b, this is described.
        """

    assert undocumented(function, None) == {"b", "c"}
    assert {"Portfolio.losses", "JointHittingTimes.rvs", "Law.shape"} <= PUBLIC.keys()


def test_everything_public_documents_each_of_its_parameters():
    assert [name for name, entry in PUBLIC.items() if not docstring(*entry)] == []
    assert {name: gaps for name, entry in PUBLIC.items() if (gaps := undocumented(*entry))} == {}


def test_no_docstring_lists_a_parameter_that_is_gone():
    for name, (thing, _) in PUBLIC.items():
        assert listed_parameters(docstring(thing, None)) <= parameters(thing), name


@pytest.mark.parametrize("name", [k for k, (v, _) in PUBLIC.items() if ">>>" in (v.__doc__ or "")])
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = docstring(*PUBLIC[name]), {"fp": fp, "np": np, "pd": pd}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(examples).failed == 0
