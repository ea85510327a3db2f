"""AmbDec, ambix, ODAS, the EBU's renderer, NumPy, MATLAB and ITU-R BS.2051."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from rtfield import InputError, RtfieldWarning, load_array
from rtfield.formats.sofa import netcdf
from tests.support.sofas import write_sofa

POINTS = np.array([[2, 0, 0], [0, 2, 0], [0, -(3**0.5), 1]])
TEXTS = {
    "ambdec": """# AmbDec configuration
/dec/speakers 3
/speakers/{
add_spkr C  2.0   0  0 system:playback_3
add_spkr L  2.0  90  0 system:playback_4  # left
add_spkr R  2.0 -90 30 system:playback_7
/}""",
    "odas": f"""mapping: {{ map: (3, 4, 7); }}
general: {{ samplerate: {{ mu = 16000; }};
  mics = (  # {{ mu = (9, 9, 9); }}
    {{ mu = ( +2.0, +0, +0 ); direction = (0, 0, 1); }}, /* ) */
    {{ mu = (0, 2, 0); }},
    {{ mu = (0, {-(3**0.5)}, 1); }}
  ); }};""",
    "ear": """speakers:
  - {channel: 2, names: M+000, position: {az: 0, el: 0, r: 2}}
  - channel: 3
    names: [M+090, M+110]
    position: {az: 90, el: 0, r: 2}
  - {channel: 6, names: U-090, position: {az: -90, el: 30, r: 2}}
screen: null""",
    "table": "ch,az,el,r\n3,0,0,2\n4,90,0,2\n7,-90,30,2",
    "own": f"positions: {POINTS.tolist()}\nchannels: 3-4,7",
    "iem": json.dumps(
        {
            "Elements": [
                {"Azimuth": az, "Elevation": el, "Radius": 2, "Channel": channel}
                for az, el, channel in [(0, 0, 3), (90, 0, 4), (-90, 30, 7)]
            ]
        }
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text, name="a", **keys):
    Path(name).write_text(text)
    return load_array({"file": name, **keys})


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("name", ["a", "a.txt", "a.yaml", "a.json", "a.cfg"])
def test_a_layout_is_known_by_its_content_as_windows_saves_it(kind, name):
    Path(name).write_bytes(TEXTS[kind].replace("\n", "\r\n").encode("utf-16"))
    array = load_array(name)
    assert array.positions == pytest.approx(POINTS)
    assert array.channels == (3, 4, 7)


def test_the_ebu_renderers_names_stand_for_directions_and_its_lfe_is_left_out():
    text = "- {channel: 0, names: U-090, gain_linear: 0.1}\n- {channel: 1, names: LFE1}"
    with pytest.warns(RtfieldWarning, match="subwoofer on channel 2"):
        array = load(text, radius=2)
    assert array.positions == pytest.approx(POINTS[2:])
    assert array.gain_db.tolist() == [-20]


def test_ambix_holds_directions_only_in_the_names_of_its_responses():
    text = "#GLOBAL\n#END\n#HRTF <filename>\n{}#END\n#DECODERMATRIX\n1 0\n#END"
    names = "azi_0,0_ele_0,0.wav\nH0e090a.wav 1 0 1\nkemar/H30e090a.wav 1 0\n"
    assert load(text.format(names), radius=2).positions == pytest.approx(POINTS)
    with pytest.raises(InputError, match="ambix decoder configuration holds no positions"):
        load(text.format(""))


@pytest.mark.parametrize(
    ("kind", "old", "new", "words"),
    [
        ("ambdec", "2.0  90", "2,0  90", "line 5: add_spkr needs"),
        ("ambdec", "speakers 3", "speakers 4", "is 4, and 3 are listed"),
        ("odas", "(0, 2, 0)", "(0, 2)", "no mu of three numbers"),
        ("odas", "3, 4, 7", "3, 4", "map does not give a channel to each"),
        ("ear", "el: 30", "elev: 30", "line 6: .*elev is not a known key"),
    ],
)
def test_faults_are_named(kind, old, new, words):
    with pytest.raises(InputError, match=words):
        load(TEXTS[kind].replace(old, new))


def test_numpy_and_matlab_matrices_may_lie_either_way():
    points = np.vstack([POINTS, [1, 1, 1]])
    for matrix in (points, points.T):
        np.save("a.npy", matrix)
        savemat("a.mat", {"Pmic": matrix * 1000, "fs": 48000, "note": "text"})
        assert np.array_equal(load_array("a.npy").positions, points)
        assert load_array({"file": "a.mat", "unit": "mm"}).positions == pytest.approx(points)
    with pytest.raises(InputError, match="millimetres"):
        load_array("a.mat")
    savemat("b.mat", {"mics": POINTS, "sources": -POINTS})
    with pytest.raises(InputError, match="variable: mics"):
        load_array("b.mat")
    assert np.array_equal(load_array({"file": "b.mat", "variable": "sources"}).positions, -POINTS)
    np.save("c.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(InputError, match="not a NumPy array of numbers"):
        load_array("c.npy")


def test_the_layouts_of_bs_2051_have_their_layers_and_leave_lfe_free():
    for name in ("0+2+0", "0+5+0", "2+5+0", "4+5+1", "3+7+0", "4+9+0", "9+10+3", "0+7+0", "4+7+0"):
        heights = np.sign(load_array(name).positions[:, 2].round(9))
        assert "+".join(str(np.sum(heights == layer)) for layer in (1, 0, -1)) == name
    array = load_array({"file": "0+5+0", "radius": 3})
    assert array.channels == (1, 2, 3, 5, 6)
    angles = np.radians([30, -30, 0, 110, -110])
    assert array.positions @ [1, 1j, 0] == pytest.approx(3 * np.exp(1j * angles))


def test_a_pole_may_be_rounded_and_arrays_of_loudspeakers_keep_their_height():
    pole = {"Elements": [{"Azimuth": 0, "Elevation": -90.00000000000001, "Radius": 2}]}
    assert load(json.dumps(pole)).positions[0] == pytest.approx([0, 0, -2])
    first = '<first><position x="2" y="0" z="1.5"/></first>'
    array = load(
        f"""<asdf><reproduction_setup><circular_array number="2">{first}</circular_array>
        <linear_array number="3">{first.replace('"0"', '"1"')}
        <last><position x="2" y="3" z="2.5"/></last></linear_array></reproduction_setup></asdf>"""
    )
    assert array.positions[:, 2].tolist() == [1.5, 1.5, 1.5, 2, 2.5]


@pytest.mark.parametrize(
    ("view", "up", "axes"),
    [
        ([0, 0, 1], [0, 0, 1], np.eye(3)),
        ([90, 0, 1], [0, 0, 1], [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
        ([90, 0, 1], [0, 90, 1], [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
        ([0, 0, 1], [90, 0, 1], [[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
    ],
)
def test_a_spherical_view_turns_the_receivers(view, up, axes):
    with warnings.catch_warnings(action="ignore"):
        write_sofa("a.sofa", "GeneralFIR", np.zeros((1, 3, 4)), ReceiverPosition=np.eye(3) / 10)
    with netcdf().Dataset("a.sofa", "a") as dataset:
        for name, value in (("ListenerView", view), ("ListenerUp", up)):
            dataset.createVariable(name, "f8", ("I", "C"))[:] = value
        dataset["ListenerView"].setncatts({"Type": "spherical", "Units": "degree, degree, metre"})
    Path("a.sofa").rename("a.dat")
    positions = load_array({"file": "a.dat", "part": "receivers"}).positions
    assert positions == pytest.approx(np.array(axes) / 10)
