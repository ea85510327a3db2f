"""Every public name answers help(), and the examples in the answers run."""

import doctest
import inspect
from functools import cached_property

import numpy as np
import pytest

import rtfield

MODULES = rtfield, rtfield.anc, rtfield.figures, rtfield.sparse


def members(cls):
    """The public methods and properties that rtfield itself gives a class."""
    for base in cls.__mro__:
        for name, member in vars(base).items() if base.__module__.startswith("rtfield") else ():
            member = getattr(member, "__func__", member)
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_code and not name.startswith("_"):
                yield name, member


def public():
    found = {}
    for module in MODULES:
        for name in module.__all__:
            found[path := f"{module.__name__}.{name}"] = thing = getattr(module, name)
            if inspect.isclass(thing):
                found |= {f"{path}.{name}": member for name, member in members(thing)}
    return found


PUBLIC = public()


def text_of(thing):
    """With a class's comes its constructor's, as help() shows them."""
    parts = [thing, vars(thing).get("__init__")] if inspect.isclass(thing) else [thing]
    return "\n\n".join(inspect.cleandoc(part.__doc__ or "") for part in parts if part).strip()


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in text_of(PUBLIC[name])])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "rtfield": rtfield}
    example = doctest.DocTestParser().get_doctest(text_of(PUBLIC[name]), names, name, None, 0)
    said = []
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.DocTestRunner(verbose=False, optionflags=flags).run(example, out=said.append)
    assert not result.failed, "".join(said)
