"""Damaged and oversized files get clean refusals."""

import json
import random
import re
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import soundfile

import rtfield
from rtfield import InputError
from rtfield.anc.scenario.reading import read_scenario
from rtfield.designer import read_recipe
from rtfield.formats.banks import FORMATS, Reading, export_bank, import_bank
from tests.support.oversized import OVERSIZED
from tests.support.signals import noise

ROOT = Path(__file__).parents[2]
ELEMENT = {
    "Azimuth": 30.0,
    "Elevation": 10,
    "Radius": 2,
    "IsImaginary": False,
    "Channel": 1,
    "Gain": 1,
}
SAMPLES = {
    "a.csv": "Hall\nch;x (mm);y;z;gain (dB)\n1;1500;0,5;0;1\n2;-20;7;1e2;0\n",
    "b.csv": "# az,el,r\n10,20,1.5\n-30,0,2\n",
    "c.txt": "1 0 0 1\n0 1 0 1\n",
    "a.json": json.dumps(
        {"LoudspeakerLayout": {"Loudspeakers": [ELEMENT, ELEMENT | {"Channel": 2}]}}
    ),
    "a.xml": '<?xml version="1.1"?><MicArray><pos x="1" y="2" z="3"/>'
    '<pos x="0" y="2" z="3"/></MicArray>',
    "a.asd": '<asdf><reproduction_setup><skip number="2"/><loudspeaker weight="1" delay="0">'
    '<position x="1" y="2"/></loudspeaker><linear_array number="3"><first><position x="3" y="1"/>'
    '</first><last><position x="3" y="2"/></last></linear_array><circular_array number="4"><first>'
    '<position x="1" y="0"/></first><last><angle azimuth="90"/></last></circular_array>'
    "</reproduction_setup></asdf>",
    "a.conf": "/convolver/new 2 2 64 500\n/cd .\n/impulse/read 1 1 0.5 3 2 10 1 ir.wav\n"
    "/impulse/dirac 2 1 1 7\n/impulse/copy 2 2 1 1\n/impulse/hilbert 1 2 1 64 128\n",
    "recipe.yaml": (ROOT / "filters/line-sparse.yaml").read_text().split("\n\n", 1)[1],
    "scenario.yaml": (ROOT / "scenarios/square-room.yaml").read_text(),
}
TOKENS = [*"\"',;#<>&\\*:.\n\0é", "", "[]", "{}", "null", "true", "nan", "inf"]
TOKENS += ["0", "-1", "1e308", "1e-320", "99999999999"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    if path.suffix in (".conf", ".wav"):
        return import_bank(path, Reading())
    return {"recipe": read_recipe, "scenario": read_scenario}.get(path.stem, rtfield.load_array)(
        path
    )


def refusals(path, contents):
    count = 0
    for content in contents:
        path.write_bytes(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rtfield.RtfieldWarning)
            try:
                read(path)
            except InputError as error:
                count += "\n" in str(error) or pytest.fail(f"no remedy for {content}: {error}")
            except Exception as error:
                error.add_note(repr(content))
                raise
    return count


@pytest.mark.parametrize("name", SAMPLES)
def test_mangled_text_is_read_or_cleanly_refused(name):
    soundfile.write("ir.wav", noise(40, 2), 48000)
    chance, pieces = (
        random.Random(name),
        re.findall(r"[\w.]+|\W", re.sub(r" # .*", "", SAMPLES[name])),
    )
    assert refusals(Path(name), ["".join(pieces).encode()]) == 0

    def mangled():
        parts = list(pieces)
        for _ in range(chance.randint(1, 3)):
            parts[chance.randrange(len(parts))] = chance.choice(chance.choice([TOKENS, pieces]))
        return "".join(parts).encode()

    assert 50 < refusals(Path(name), (mangled() for _ in range(400))) < 400


def test_a_mangled_packed_header_is_read_or_cleanly_refused():
    export_bank(rtfield.FilterBank(noise(2, 3, 8)), FORMATS["wav"], path := Path("a.wav"))
    good, chance = path.read_bytes(), random.Random(0)
    spots = ((chance.randrange(170), chance.choice([0, 1, 57, 128, 255])) for _ in range(500))
    assert (
        50
        < refusals(path, (good[:at] + bytes([byte]) + good[at + 1 :] for at, byte in spots))
        < 500
    )


def test_oversized_files_are_refused_in_little_memory():
    for name, write in OVERSIZED.items():
        write(Path(name))
    script = [sys.executable, "-m", "tests.support.oversized", Path.cwd()]
    lines = subprocess.check_output(script, cwd=ROOT, text=True).splitlines()
    assert [line.split()[:2] for line in lines] == [[name, "refused"] for name in OVERSIZED]
