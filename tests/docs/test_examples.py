"""Run what the README and the docs show, each page in a folder of its own."""

import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest
import yaml

import rtfield
from rtfield.anc.scenario.reading import read_scenario
from rtfield.designer import read_recipe
from tests.support import koyama, okamoto, shoebox, studio
from tests.support.commands import forked_python, succeed
from tests.support.jack_room import Room, jack_server
from tests.support.manual import PAGES, ROOT, blocks
from tests.support.recordings import heard, save
from tests.support.requirements import require
from tests.support.signals import noise
from tests.support.sofas import write_sofa

# .ci/run does the first three itself. The rest install packages, or take many minutes.
ELSEWHERE = re.compile(r"^(tools/demo|tools/test|pip install|sudo apt|python tools/).*", re.M)
PRELUDE = """set -e
jobs_to_await=()
rtfield() {
    case " $* " in
        *" --check "* | *" --input-file "*) ;;
        *" measure studio.yaml "*) set -- "$@" --sweep 0.2 --length 0.12 ;;
        *" live "*) set -- "$@" --seconds 1 ;;
    esac
    eval "$FORKED_PYTHON" -m rtfield '"$@"'
}
dask() { exec "$PYTHON" -m dask "$@"; }
"""
ROOMS = ROOT / "docs/rooms.md"
RECIPE = {"sample_rate": 8000, "microphones": "tetrahedral", "method": "kernel"}


@pytest.fixture(scope="session")
def stand_ins(tmp_path_factory):
    """The files that the manual takes a reader to have."""
    folder = tmp_path_factory.mktemp("stand-ins")
    (folder / "takes").mkdir()
    okamoto.shipped_bank().save(folder / "bank.npz")
    for name in ("microphones", "takes/first", "takes/second"):
        save(folder / f"{name}.wav", noise(2000, 83) / 1000, 48000)
    (ears := folder / "headphones").mkdir()
    save(ears / "microphones.wav", noise(2000, 4) / 100, 8000)
    rtfield.design(RECIPE | {"headphones": {}, "rotation": "live"}).save(ears / "two-ears.npz")
    sound = heard(koyama.MICROPHONES, [koyama.SOURCE], 0.5)[0] / 10
    save(folder / "rehearsal.wav", sound)
    save(folder / "concert.wav", sound)
    np.savetxt(folder / "capsules.csv", 0.03 * noise(6, 3), delimiter=",", header="x,y,z")
    elements = [{"Azimuth": 20 * n, "Elevation": n % 2 * 40, "Radius": 1} for n in range(18)]
    dome = {"Loudspeakers": [each | {"Channel": n} for n, each in enumerate(elements, 1)]}
    (folder / "dome.json").write_text(json.dumps({"LoudspeakerLayout": dome}))
    around = [[azimuth, 0, 1.5] for azimuth in range(0, 360, 10)]
    write_sofa(folder / "kemar.sofa", "SimpleFreeFieldHRIR", noise(36, 2, 8), SourcePosition=around)
    setup = read_recipe("em32-dome").setup
    taps = shoebox.responses(
        setup.microphones.positions, setup.outputs.positions, 8000, 160, 0.003, is_rigid=True
    )
    rtfield.FilterBank(taps, 8000).save(folder / "dome.npz")
    return folder


def load(text):
    """As what its keys make it. A part of a recipe is completed first."""
    keys = yaml.safe_load(text)
    if "sources" in keys:
        Path("example.yaml").write_text(text)
        succeed("simulate", "plain.yaml", "example.yaml", "-o", "example.wav")
    elif "references" in keys:
        assert len(read_scenario(keys).microphones)
    elif keys.keys() & {"microphones", "headphones", "subwoofers"}:
        recipe = RECIPE | ({} if "points" in keys else {"loudspeakers": "circle-21"}) | keys
        recording = "rehearsal.wav" if "learn" in text else None
        assert rtfield.design(recipe, recording=recording).taps.any()
    else:
        assert len(rtfield.load_array(keys))


def execute(command, environment):
    """Whatever it leaves in the background is ended with it."""
    with (
        Path("said.txt").open("w+") as said,
        subprocess.Popen(
            command, env=environment, stdout=said, stderr=said, start_new_session=True
        ) as process,
    ):
        try:
            process.wait(240)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        said.seek(0)
        assert process.returncode == 0, f"{command[-1]}\n{said.read()}"


def as_script(text):
    with socket.create_server(("127.0.0.1", 0)) as free:
        text = text.replace("8786", str(free.getsockname()[1]))
    text = re.sub(r"^(rtfield .* &)$", r"\1 jobs_to_await+=($!)", text, flags=re.M)
    return f'{PRELUDE}{text}\nfor job in "${{jobs_to_await[@]}}"; do wait "$job"; done'


def interface(stack, text):
    """A dummy one, and its environment. For noise control, it hears its own loudspeakers."""
    microphones, loudspeakers = (5, 3) if "anc live" in text else (83, 48)
    period = 64 if "--block 64" in text else 512
    server = stack.enter_context(jack_server(period=period))
    room = stack.enter_context(Room(server, microphones, loudspeakers, "MADIface"))
    if "anc live" in text:
        room.begin(1e-6 * noise(6400, 5), np.full((5, 3), 0.05), loops=10_000)
        stack.callback(room.interrupt)
    return server.environment


def case(page):
    is_live = any("MADIface" in text for _, text in blocks(page))
    return pytest.param(page, id=page.name, marks=[pytest.mark.jack] * is_live)


def follow(shown, environment):
    python = forked_python()
    environment = {**environment, "PYTHON": sys.executable, "FORKED_PYTHON": shlex.join(python)}
    for kind, text in shown:
        assert kind in ("sh", "python", "yaml", "csv", "text")
        if named := re.match(r"# (\S+\.(yaml|csv))\n", text):
            Path(named[1]).write_text(text)
        if kind == "yaml":
            load(text)
        elif kind == "sh":
            execute(["bash", "-c", as_script(text)], environment)
        elif kind == "python":
            execute([*python, "-c", text], environment)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if blocks(page) and page != ROOMS])
def test_the_examples_work(page, stand_ins, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(stand_ins, tmp_path / "page"))
    Path("plain.yaml").write_text(yaml.dump(RECIPE | {"sample_rate": 16000, "points": "circle-21"}))
    shown = [(kind, ELSEWHERE.sub("", text)) for kind, text in blocks(page)]
    everything = "".join(text for _, text in shown)
    if "fconvolver" in everything:
        require(shutil.which("fconvolver"), "fconvolver is missing")
    with ExitStack() as stack:
        follow(shown, interface(stack, everything) if "MADIface" in everything else os.environ)


@pytest.mark.jack
def test_the_way_through_a_real_room_ends_with_the_field_restored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, text in blocks(ROOMS):  # the commands load these
        if kind == "yaml":
            Path(text.split()[1]).write_text(text)
    measure, *between, live = [block for block in blocks(ROOMS) if block[0] != "yaml"]
    microphones = rtfield.load_array("eigenmike-em32").positions
    with jack_server(period=1024) as server, Room(server, 32, 8, "MADIface") as room:
        room.begin(1e-6 * noise(32768, 32), studio.responses(microphones, True), loops=10_000)
        try:
            follow([measure], server.environment)
        finally:
            room.interrupt()
        follow(between, server.environment)
        room.begin(studio.recorded(microphones), loops=10_000)  # now in another room
        try:
            follow([live], server.environment)
        finally:
            played = room.interrupt()

    found = rtfield.load_array("loudspeakers.yaml")
    assert np.linalg.norm(found.positions - studio.LOUDSPEAKERS, axis=1).max() < 0.03
    assert np.flatnonzero(found.inverted).tolist() == [4]
    assert "pre-echo" in Path("in-room.html").read_text("utf-8").lower()
    keys = yaml.safe_load(Path("in-room.yaml").read_text())
    free_field = rtfield.design(keys | {"method": "kernel", "fir": {"above_band": "mute"}})
    unaided = rtfield.render(free_field, np.tile(studio.recorded(microphones), (5, 1)))
    (before, _), (after, levels) = studio.judged(unaided), studio.judged(played)
    assert np.all(before > -8)
    assert np.all(after < [-30, -25, -18])
    assert np.abs(levels).max() < 3
