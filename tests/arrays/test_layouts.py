import json
import warnings
from pathlib import Path

import numpy as np
import pytest

from rtfield import InputError, RtfieldWarning, load_array
from tests.support.sofas import write_sofa

POINTS = np.array([[1.5, 0, 0], [0, 2, 0], [-1.25, 0.5, 1]])
AROUND = np.array([[2, 0, 0], [0, 2, 0], [0, -(3**0.5), 1]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(name, text, encoding="utf-8", **keys):
    Path(name).write_bytes(text.encode(encoding))
    return load_array({"file": name, **keys})


def noted(path, words):
    with pytest.warns(RtfieldWarning, match=words):
        return load_array(path)


def test_iem_layouts_keep_their_channels_and_drop_what_is_imaginary(data):
    surround = noted(data / "layouts/iem/7point1.json", "placeholder")
    assert surround.channels == (1, 2, 3, 5, 6, 7, 8)
    azimuths = np.degrees(np.arctan2(surround.positions[:, 1], surround.positions[:, 0]))
    assert azimuths == pytest.approx([30, -30, 0, 90, -90, 130, -130])
    cube = load_array({"file": data / "layouts/iem/CUBE.json", "radius": 5})
    assert cube.channels == tuple(range(1, 26))
    assert cube.positions[[0, 20, 24]] == pytest.approx(
        np.array([[5, 0, 0], [2.5, 0, 2.5 * 3**0.5], [0, 0, 5]])
    )


def test_soundscape_renderer_set_ups_take_channels_in_order(data):
    array = noted(data / "layouts/ssr/loudspeaker_setup_with_nearly_all_features.asd", "channel 14")
    assert array.channels == (1, *range(6, 14), *range(15, 45))
    places = dict(zip(array.channels, array.positions[:, :2].tolist(), strict=True))
    expected = {
        1: (1.111, 2),
        8: (0, 1.4),
        16: (3, 0.5),
        24: (-0.37, -2.8),
        25: (-3, -1.5),
        44: (-3, 1.5),
    }
    for channel, place in expected.items():
        assert places[channel] == pytest.approx(place)
    assert noted(data / "layouts/ssr/5.1.asd", "subwoofer").positions[0].tolist() == [1.3, 0.75, 0]
    assert load_array(data / "layouts/ssr/circle.asd").positions[14] == pytest.approx([0, 1.5, 0])
    assert len(load_array(data / "layouts/ssr/rostock_horizontal.asd")) == 64


def test_tables_and_acoular_files_hold_what_a_plain_reading_gives(data):
    for path in [*data.glob("layouts/*.csv"), *data.glob("layouts/sfs/*.csv")]:
        plain = np.genfromtxt(path, delimiter=",")[:, :3]
        assert np.array_equal(load_array(path).positions, plain[~np.isnan(plain[:, 0])])
    axes = noted(data / "layouts/sfs/example_array_6LS_3D.txt", "placeholder")
    assert axes.positions[:3].tolist() == [[1, 0, 0], [-1, 0, 0], [0, 1, 0]]
    wide, small = (
        load_array(data / f"layouts/acoular/{name}.xml") for name in ("array_64", "minidsp_uma-16")
    )
    assert (len(wide), wide.positions[0].tolist()) == (64, [0.152, 0.1141, 0])
    assert (len(small), small.positions[1].tolist()) == (16, [0.063, -0.063, 0])
    assert len(load_array(data / "hrtf/MIT_KEMAR_normal_pinna.sofa")) == 710


@pytest.mark.parametrize(
    ("name", "words"),
    [("iem/22_2_NHK.json", "only a decoder"), ("acoular/calib_vw_ring32.xml", "calibration")],
)
def test_files_with_no_geometry_are_refused(data, name, words):
    with pytest.raises(InputError, match=words):
        load_array(data / "layouts" / name)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,0,0\n0,2,0\n-1.25,.5,1",
        "1.5, 0, 0\n0, 2, 0\n-1.25, .5, 1",
        "  1.5   0 0\n 0\t2 0\n-1.25 5e-1 1\n",
        "1,5;0;0\n0;2;0\n-1,25;0,5;1\n",
        "\ufeffStudio 2, 2024,,\r\n,,\r\nZ,Name,X,y\r\n"
        '0,left 1,1.5,0\r\n\r\n0,"a, b",0,2\r\n1,,\u22121.25,0.5\r\n,,,\r\n',
        "sep=;\nx (mm);y (mm);z (mm)\n1500;0;0\n0;2000;0\n-1250;500;1000\nmeasured by laser\n",
        "x [cm]\ty [cm]\tz [cm]\n150\t0\t0\n0\t200\t0\n-125\t50\t100\n",
        "x,y,z\ncm,m,mm\n150,0,0\n0,2,0\n-125,0.5,1000\n",
        '"posX","posY","posZ"\n"1,5","0","0"\n"0","2","0"\n"-1,25","0,5","1"\n',
        "# made in 2024, by hand\n# x_m,y_m,z_m\n150 cm,0,0\n0,2 m,0\n# a gap\n-1.25,0.5,1\n",
        "x,y,z\n-,-,-\n1.5,0,0\n0,2,0\nx,y,z\n-1.25,0.5,1\n",
        "No.,x,y,z,\n1,1.5,0,0,\n2,0,2,0,\n3,-1.25,0.5,1,\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_is_read_however_it_was_saved(text, encoding):
    assert load("a.csv", text, encoding).positions == pytest.approx(POINTS)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Azimuth (°),Elevation (°),Radius\n0,0,2\n90,0,2\n270,30,2", {}),
        ("r;colatitude [rad];AZ\n2;1,5707963;0\n2;1,5707963;90°\n2;1,0471976;-90", {}),
        ("az,el\n0,0\n90,0\n-90,30", {"radius": 2}),
        ("theta,phi,r\n90,0,2\n90,90,2\n60,-90,2", {"columns": ["colatitude", "azimuth", "r"]}),
        ("0 0 200\n90 0 200\n-90 30 200", {"columns": ["az", "el", "r"], "unit": "cm"}),
    ],
)
def test_angles_are_read_by_their_names(text, keys):
    assert load("a.txt", text, "cp1252", **keys).positions == pytest.approx(AROUND, abs=1e-6)


def test_a_table_may_patch_and_calibrate():
    array = load("a.csv", "ch,x,y,gain (dB),delay [s]\n7,1,0,-2,0.001\n3,0,1,0,0")
    assert (array.channels, array.positions[0].tolist()) == ((3, 7), [0, 1, 0])
    assert (array.gain_db.tolist(), array.delay_ms.tolist()) == ([0, -2], [0, 1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("theta,phi,r\n10,20,1", "line 1: theta and phi"),
        ("azimuth,elevation,radius\n0,0,1\n0,120,1", "line 3: 120 is not an elevation"),
        ("0,0,2\n90,0,2", "degrees or millimetres"),
        ("1,1.5,0,0\n2,0,2,0", "not in sfs-python's form"),
        ("x,y,z\n1,5,2,0,0", "line 2: this row has 5 cells"),
        ("x,y,z\n1,2,3\n1,,3", "line 3: y is empty"),
        ("x,y,z\n1,2,#REF!", "line 2: z is '#REF!'"),
        ("x,y,z\n#REF!,2,3\n1,2,3", "line 2: x is '#REF!'"),
        ("x;y;z\n1,5;2.5;0", "which mark is the decimal one"),
        ('x (mm),y (mm)\n"1,500",0\n250,0', "which mark is the decimal one"),
        ("x (yd),y (yd)\n1,2", "in 'yd'"),
        ("x,y,x\n1,2,3", "two columns give x"),
        ("x,y,Wysokość\n1,2,3", "may be the missing z"),
        ("x,y,gain\n1,2,1", "gain has no unit"),
        ("ch,x,y\n1,0,1\n1,1,0", "channel 1 is used twice"),
        ("a,b,c\n1,2,3", "do not give positions"),
        ("1,2,oops\n1,2,3", "line 1"),
        ("x,y,z\n", "no rows of numbers"),
    ],
)
def test_an_ambiguous_table_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=words):
        load("a.csv", text)


def test_likely_mistakes_get_a_warning():
    with pytest.warns(RtfieldWarning, match="400 m wide"):
        load("a.csv", "x,y\n-200,0\n200,0")
    with pytest.warns(RtfieldWarning, match="same place"):
        load("a.csv", "x,y\n1,0\n1,0")


def test_sparta_layouts_and_plain_json_arrays():
    elements = [
        {
            "azimuth": "90",
            "Elevation": 0,
            "Radius": 2,
            "Channel": 5.0,
            "Gain": -0.5,
            "IsImaginary": 0,
        },
        {"Azimuth": 0, "Elevation": 0, "Radius": 2, "Channel": 2, "Gain": 0},
    ]
    array = load(
        "a.json", json.dumps({"GenericLayout": {"Elements": elements}}, indent="\t"), "utf-16"
    )
    assert (array.channels, array.enabled.tolist()) == ((2, 5), [False, True])
    assert array.gain_db[1] == pytest.approx(-6.02, abs=0.01)
    assert array.inverted.tolist() == [False, True]
    assert array.positions == pytest.approx(AROUND[:2])
    assert load("b.json", json.dumps({"positions": POINTS.tolist()})).positions == pytest.approx(
        POINTS
    )


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.json", '{"Elements": [{"Azimuth": 1, "azimuth": 2}]}', "'azimuth' is given twice"),
        ("a.json", '{"Elements": [{"Azimuth": NaN, "Elevation": 0}]}', "element 1: Azimuth cannot"),
        ("a.json", '{"Elements": [\n{"Azimuth": 1,}]}', "line 2: this is not valid JSON"),
        ("a.xml", '<MicArray>\n<pos x="1,5" y="0" z="0"/></MicArray>', "line 2: <pos> has x='1,5'"),
        (
            "a.xml",
            '<!DOCTYPE a [<!ENTITY b SYSTEM "a.xml">]><a>&b;</a>',
            "entities are not allowed",
        ),
        ("a.asd", "<asdf><scene_setup/></asdf>", "no <reproduction_setup>"),
        ("a.xlsx", "PK", "Save the sheet as CSV"),
        ("a.sofa", "text", "not a usable SOFA file"),
    ],
)
def test_other_faults_are_named(name, text, words):
    with pytest.raises(InputError, match=words):
        load(name, text)


def test_weights_delays_and_steps_of_the_soundscape_renderer():
    array = load(
        "a.asd",
        """<asdf><reproduction_setup><skip/>
        <loudspeaker weight="0.1" delay="0.002"><position x="1" y="2"/></loudspeaker>
        <circular_array number="2"><first><position x="2" y="0"/></first>
        <second><angle azimuth="-90"/></second></circular_array></reproduction_setup></asdf>""",
    )
    assert (array.channels, array.gain_db[0], array.delay_ms[0]) == ((2, 3, 4), -20, 2)
    assert array.positions[2] == pytest.approx([0, -2, 0])


def test_sofa_positions_follow_their_type_and_their_listener():
    with warnings.catch_warnings(action="ignore"):
        write_sofa(
            "room.sofa",
            "SingleRoomMIMOSRIR",
            np.zeros((1, 3, 4, 2)),
            ReceiverPosition=[[0, 0, 2], [90, 0, 2], [-90, 30, 2]],
            ReceiverPosition_Type="spherical",
            ReceiverPosition_Units="degree, degree, metre",
            ListenerPosition=[[1, 1, 1]],
            ListenerView=[[0, 1, 0]],
            GLOBAL_RoomType="free field",
        )
    turned = AROUND[:, [1, 0, 2]] * [-1, 1, 1] + 1
    assert load_array({"file": "room.sofa", "part": "receivers"}).positions == pytest.approx(turned)
    with pytest.raises(InputError, match="2 emitters, 1 sources, 3 receivers"):
        load_array("room.sofa")
