"""Every public name answers help(), and the examples in the answers run."""

import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pytest

import rtfield

MODULES = rtfield, rtfield.anc, rtfield.figures, rtfield.sparse
NO_ARGUMENTS = "self", "cls", "args", "kwargs"  # the last two are a Protocol's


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


def arguments_of(thing):
    is_made = inspect.isclass(thing) and not issubclass(thing, Exception)
    if inspect.isfunction(thing) or is_made:
        names = inspect.signature(thing).parameters
        return [name for name in names if name not in NO_ARGUMENTS and not name.startswith("_")]
    return []


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_describes_every_argument(name):
    text = text_of(thing := PUBLIC[name])
    assert text, "it has no docstring"
    assert not text.startswith(f"{name.split('.')[-1]}("), "it has only a dataclass's signature"
    # As in "    block: ..." or "    a, b: ...", under Args or Attributes.
    entries = re.findall(r"^ {4}(\**\w+(?:, \**\w+)*):", text, re.M)
    described = set(re.findall(r"\w+", " ".join(entries)))
    assert [each for each in arguments_of(thing) if each not in described] == []


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_every_function_has_an_example(module):
    functions = [name for name in module.__all__ if inspect.isfunction(getattr(module, name))]
    assert [name for name in functions if ">>>" not in text_of(getattr(module, name))] == []
