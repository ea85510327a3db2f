import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import rtfield
from rtfield.engine.realtime import real_transform
from rtfield.jit import cache as codecache
from rtfield.jit import compiling, memory
from rtfield.jit.fingerprint import fingerprint

PACKAGE = Path(rtfield.__file__).parent
ENTRIES = "*" + codecache.SUFFIX


def start(script, folder, **environment):
    paths = [str(folder), str(PACKAGE.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)} | environment
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", script]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    words = process.communicate()[0].split()
    assert process.returncode == 0
    return words


def edit(path, old, new):
    """The file keeps its time, as it may when an installer unpacks it."""
    text, before = path.read_text(), path.stat()
    assert old in text
    path.write_text(text.replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_an_upgrade_that_changes_only_a_callee_is_heard(tmp_path):
    script = (
        "import rtfield\n"
        "from rtfield.engine.realtime import overlap_save as kernel\n"
        "heard = rtfield.Convolver(rtfield.FilterBank([[[0.5]]]), 1).process([1.0])\n"
        "print(f'{heard.item():.3f}', kernel.process.cache_hits)"
    )
    rtfield.Convolver(rtfield.FilterBank([[[0.5]]]), 1)  # the copy then has no need to compile
    installed = shutil.copytree(PACKAGE, tmp_path / "rtfield")
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert finish(start(script, tmp_path, **home))[0] == "0.500"

    edit(installed / "designer" / "pipeline.py", "import", "import ")
    assert finish(start(script, tmp_path, **home)) == ["0.500", "1"]

    callee = installed / Path(real_transform.__file__).relative_to(PACKAGE)
    edit(callee, "load(reals + at),", "negate(load(reals + at)),")
    edit(callee, "load(reals + 2 * size + at)\n", "negate(load(reals + 2 * size + at))\n")
    assert finish(start(script, tmp_path, **home)) == ["-0.500", "0"]


def test_all_the_compiled_code_has_a_key_that_is_the_same_in_every_process(tmp_path):
    modules = [
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for path in sorted(PACKAGE.rglob("*.py"))
        if "= c_function(" in path.read_text("utf-8") or "@entry_point" in path.read_text("utf-8")
    ]
    script = (
        f"import importlib, {compiling.__name__} as compiling, {codecache.__name__} as cache\n"
        "compiling.CFunc.compile = lambda self: None\n"
        f"for name in {modules}:\n"
        "    for value in vars(importlib.import_module(name)).values():\n"
        "        if isinstance(getattr(value, '_cache', None), cache.CodeCache):\n"
        "            print(cache.fingerprint(value.__wrapped__))"
    )
    processes = [start(script, tmp_path, PYTHONHASHSEED=seed) for seed in "12"]
    first, second = map(finish, processes)
    assert first == second
    assert len(set(first)) >= len(modules) >= 6


TOY = {
    "toy_values": "GAIN = 2; UNUSED = 0; FIELDS = 'a b'; TABLE = [1, 2]; OFFSET = 0; FAST = False",
    "toy_callee": f"""
import numba, numpy as np, toy_values
from {memory.__name__} import layout, record_reader
from toy_values import FAST, FIELDS, GAIN, TABLE

_table, _read = np.array(TABLE), record_reader(layout(FIELDS))

@numba.njit(fastmath=FAST)
def callee(x):
    return _read(x, 0).b if x > 99 else GAIN * x * _table[0] + toy_values.OFFSET
""",
    "toy": f"""
from {compiling.__name__} import c_function
from toy_callee import callee

def outer(x):
    return callee(x)

def build():
    return c_function(outer, "int64(int64)")
""",
}


class Toy:
    """Three modules: a function, its callee, and the callee's constants."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in TOY.items():
            (folder / f"{name}.py").write_text(text)

    def forget(self):
        for name in TOY:
            sys.modules.pop(name, None)

    def load(self):
        self.forget()
        return importlib.import_module("toy")

    def run(self):
        """The answer for 5, and whether the code came from the cache."""
        function = self.load().build()
        return function.ctypes(5), bool(function.cache_hits)

    def entries(self):
        return sorted(self.folder.parent.rglob(ENTRIES))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    toy = Toy(tmp_path / "site")
    monkeypatch.syspath_prepend(toy.folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(codecache, "user_cache_dir", lambda *_, **__: tmp_path / "home" / "cache")
    yield toy
    toy.forget()


@pytest.mark.parametrize(
    ("module", "old", "new", "matters"),
    [
        ("toy_callee", "GAIN * x", "GAIN + x", True),
        ("toy_callee", "\n_table,", "\nnumba.extending.overload(len)\n_table,", True),
        ("toy_values", "GAIN = 2", "GAIN = 3", True),
        ("toy_values", "GAIN = 2", "GAIN = 2.0", True),
        ("toy_values", "OFFSET = 0", "OFFSET = 1", True),
        ("toy_values", "[1, 2]", "[3, 2]", True),
        ("toy_values", "'a b'", "'b a'", True),
        ("toy_values", "False", "True", True),
        ("toy_values", "UNUSED = 0", "UNUSED = 1", False),
    ],
)
def test_the_key_follows_what_is_compiled_in(toy, module, old, new, matters):
    before = fingerprint(toy.load().outer)
    edit(toy.folder / f"{module}.py", old, new)
    assert (fingerprint(toy.load().outer) != before) == matters


@pytest.mark.parametrize(
    ("target", "value"),
    [
        ("numba.__version__", "0"),
        ("llvmlite.__version__", "0"),
        ("numba.config.LOOP_VECTORIZE", 0),
        ("numba.core.codegen.CPUCodegen.magic_tuple", lambda _: ("another", "processor", "")),
    ],
)
def test_code_from_other_tools_or_for_another_processor_is_not_loaded(
    toy, monkeypatch, target, value
):
    assert toy.run() == (10, False)
    assert toy.run() == (10, True)
    monkeypatch.setattr(target, value)
    assert toy.run() == (10, False)


def test_a_process_that_outlives_an_upgrade_leaves_no_old_code_for_the_new(toy):
    old = toy.load()
    edit(toy.folder / "toy_callee.py", "GAIN * x", "GAIN + x")
    assert old.build().ctypes(5) == 10
    assert toy.run() == (7, False)


def test_code_that_cannot_be_described_is_never_kept(toy):
    edit(toy.folder / "toy_values.py", "OFFSET = 0", "OFFSET = 0; b = object()")
    assert toy.run() == (10, False)
    assert not toy.entries()


def test_a_read_only_install_uses_the_home_and_can_do_without(toy, tmp_path):
    # Permissions do not stop root, but nobody can make a folder where a file is.
    (toy.folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    assert [toy.run(), toy.run()] == [(10, False), (10, False)]
    assert not toy.entries()
    (tmp_path / "home").unlink()
    assert [toy.run(), toy.run()] == [(10, False), (10, True)]
    assert [entry.parent for entry in toy.entries()] == [tmp_path / "home" / "cache"]


def test_numbas_variable_chooses_the_folder(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    assert [toy.run(), toy.run()] == [(10, False), (10, True)]
    assert [entry.parent for entry in toy.entries()] == [tmp_path / "chosen" / "rtfield"]


def test_a_damaged_entry_is_replaced(toy):
    toy.run()
    (entry,) = toy.entries()
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-100], whole[:500] + bytes(500) + whole[1000:]):
        entry.write_bytes(damaged)
        assert [toy.run(), toy.run()] == [(10, False), (10, True)]


def test_the_entries_unused_for_longest_go_and_nothing_else(toy):
    toy.run()
    (used,) = toy.entries()
    bystander = used.with_name("other.pyc")
    stale = [used.with_name(f"{n}{codecache.SUFFIX}") for n in range(codecache.MOST_ENTRIES + 5)]
    for seconds, path in enumerate([bystander, used, *stale]):
        path.touch()
        os.utime(path, (1e9 + 10 * seconds,) * 2)
    toy.run()
    edit(toy.folder / "toy_values.py", "GAIN = 2", "GAIN = 3")
    assert toy.run() == (15, False)
    assert len(toy.entries()) == codecache.MOST_ENTRIES
    assert [path.exists() for path in (bystander, used, stale[0], stale[-1])] == [1, 1, 0, 1]


def test_first_runs_at_the_same_time_leave_one_sound_entry(toy):
    # Each waits with its code compiled until all are ready to save.
    script = (
        f"import os, pathlib, time, toy, {codecache.__name__} as cache\n"
        "save = cache.CodeCache.save_overload\n"
        "def together(*arguments):\n"
        "    pathlib.Path(f'{os.getpid()}.ready').touch()\n"
        "    end = time.monotonic() + 120\n"
        "    while len(list(pathlib.Path().glob('*.ready'))) < 3 and time.monotonic() < end:\n"
        "        time.sleep(0.001)\n"
        "    for _ in range(20):\n"
        "        save(*arguments)\n"
        "cache.CodeCache.save_overload = together\n"
        "print(toy.build().ctypes(5))"
    )
    processes = [start(script, toy.folder) for _ in range(3)]
    assert list(map(finish, processes)) == [["10"]] * 3
    assert len(toy.entries()) == 1
    assert toy.run() == (10, True)
