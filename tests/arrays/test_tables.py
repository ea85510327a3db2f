"""Nothing in a table that could change the result is passed over in silence."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtfield import InputError, RtfieldWarning, load_array

POINTS = np.array([[2, 0, 0], [0, 2, 0], [-2, 0, 1]])
ROWS = "2,0,0\n0,2,0\n-2,0,1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text, **keys):
    Path("a.csv").write_text(text)
    return load_array({"file": "a.csv", **keys})


def beside(heading, *cells):
    rows = zip(["x,y,z", *ROWS.split()], [heading, *cells], strict=True)
    return "\n".join(f"{row},{cell}" for row, cell in rows)


@pytest.mark.parametrize("heading", ["Output", "Dante channel", "MADI", "Out #", "Kanal", "Port"])
def test_channels_are_known_by_their_usual_names(heading):
    assert load(beside(heading, 9, 10, 17)).channels == (9, 10, 17)


@pytest.mark.parametrize(
    ("heading", "key", "expected"),
    [
        ("Level (dB)", "gain_db", [0, 3, 6]),
        ("Output trim [dB]", "gain_db", [0, 3, 6]),
        ("Attenuation dB", "gain_db", [0, -3, -6]),
        ("Align (ms)", "delay_ms", [0, 3, 6]),
        ("Time delay (µs)", "delay_ms", [0, 0.003, 0.006]),
    ],
)
def test_corrections_are_known_by_their_usual_names(heading, key, expected):
    assert getattr(load(beside(heading, 0, 3, 6)), key) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("Above floor,x,y\n0,2,0\n0,0,2\n1,-2,0", 1),
        ("x,y,Elevation (cm)\n2 m,0,0\n0,2 m,0\n-2 m,0,100", 1),
        ("name,x,y,z\n#1,2,0,0\n#2,0,2,0\nRear,-2,0,1", 1),
        ("0,1,2\n2.0,0.0,0.0\n0.0,2.0,0.0\n-2.0,0.0,1.0", 1),
        (",0,1,2\n0,2.0,0.0,0.0\n1,0.0,2.0,0.0\n2,-2.0,0.0,1.0", 1),
        (beside("unit", "cm", "cm", "cm"), 0.01),
        (beside("", "ft", "", ""), 0.3048),
        (f"Capsule positions (cm)\nx,y,z\n{ROWS}", 0.01),
        (f"x,y,z\n{ROWS}\nAll dimensions are in inches.", 0.0254),
        (f"# units: feet\n{ROWS}", 0.3048),
        (f"Unit,cm\nx,y,z\n{ROWS}", 0.01),
        (f"x,y,z,(cm)\n{ROWS}", 0.01),
        (f"Angles in degrees\naz,el,r\n0,0,2\n90,0,2\n180,26.565051,{5**0.5}", 1),
        (f"In radians\naz,el,r\n0,0,2\n1.5707963,0,2\n3.1415927,0.4636476,{5**0.5}", 1),
        # These hold nothing to ask about.
        (f"Hall M, made in 2024 by M. Ott, with 25 mm tweeters\nx,y,z\n{ROWS}", 1),
        (beside("No.", 1, 2, 3), 1),
        (beside("Serial", 5512, 5513, 7001), 1),
        (beside("Name", "Center", "M", "In"), 1),
        (beside("azimuth", 0, 90, 180), 1),
    ],
)
def test_the_file_says_what_it_means(text, scale):
    assert load(text).positions == pytest.approx(POINTS * scale, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (beside("Rack", 7, 9, 2), "column 'Rack' is ignored"),
        (beside("ID", 3, 1, 2), "column 'ID' is ignored"),
        (",x,y,z\n3,2,0,0\n1,0,2,0\n2,-2,0,1", "column number 1 is ignored"),
        (beside("Amp channel", 1, 2, 1), "'Amp channel' is ignored, though it may give channel"),
        (beside("Level", 1, 0.5, 1), "'Level' is ignored"),
        (beside("Level (dB)", 85, 84, 86), "is ignored"),
        (beside("Polarity", "+", "-", "+"), "'Polarity' is ignored"),
        (beside("azimuth", 0, -90, 180), "'azimuth' is ignored"),
        (f"x,y,z\n{ROWS}\n# 1,1,1", "line 5: this row looks like an element"),
        (f"1,1,1\nx,y,z\n{ROWS}", "line 1: this row looks like an element"),
        (f"Taken with a cm tape\nx,y,z\n{ROWS}", "mentions cm"),
        (f"Tolerance in mm\nx,y,z\n{ROWS}", "mentions mm"),
        ("n,x,y,z\na,2,0,0\nb,0,2,0\nc,-2,0,1\nTotal:,0,2,1", "'Total:' is taken for a total"),
    ],
)
def test_what_is_passed_over_gets_a_warning(text, words):
    with pytest.warns(RtfieldWarning, match=words):
        assert np.array_equal(load(text).positions, POINTS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"x,y,z\n{ROWS}\n0,2,1", "total or the mean"),
        (f"0,1,2\n{ROWS}", "may number the columns"),
        ("1,2,0\n2,0,2\n3,-2,0", "may number the rows"),
        ("Up,x,y\n0,2,0\n0,0,2\n1,-2,0", "may give the missing z"),
    ],
)
def test_a_doubtful_reading_gets_a_warning(text, words):
    with pytest.warns(RtfieldWarning, match=words):
        load(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("azimuth,elevation,radius\n0,0,2\n1.57,0,2\n3.14,0.46,2", "radians or in degrees"),
        (f"In cm\nx,y,z\n{ROWS}\n(inches)", "both cm and in"),
        (f"In yards\nx,y,z\n{ROWS}", "is in 'yards'"),
        ("x (m),y (m),unit\n1,2,mm", "in m by its heading, and in mm by this row"),
    ],
)
def test_a_question_that_changes_everything_is_a_refusal(text, words):
    with pytest.raises(InputError, match=words):
        load(text)


def test_listing_the_columns_answers_the_question():
    assert len(load(beside("Rack", 7, 9, 2), columns=["x", "y", "z", "other"])) == 3


LAYOUT = np.array([[2.5, 0.25, 0], [-1.25, 2, 0.5], [-1.5, -1.75, 1.5], [0.75, -0.5, 2.25]])
CHANNELS, GAINS, DELAYS = (3, 9, 10, 17), [0, -3, 1.5, -6], [1.5, 0, 0.25, 2]
SPELLINGS = {
    "x": ["x", "X", "posX", "Mic X"],
    "y": ["y", "Y", "pos_y"],
    "z": ["z", "Height", "Above floor", "Höhe"],
    "azimuth": ["azimuth", "Az"],
    "elevation": ["elevation", "EL"],
    "radius": ["r", "Distance"],
    "channel": ["ch", "Output", "Dante channel", "Socket"],
    "gain": ["Gain (dB)", "Level [dB]", "Boost (dB)"],
    "delay": ["delay_ms", "Align (ms)", "Wait (ms)"],
    "name": ["Name", "Label"],
}
UNKNOWN = ("Socket", "Boost", "Wait")


@st.composite
def spellings(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    unit, scale = one_of(("m", 1), ("cm", 100), ("mm", 1000))
    angle, turn = one_of(("deg", 180 / np.pi), ("rad", 1))
    x, y, z = LAYOUT.T
    radii = np.linalg.norm(LAYOUT, axis=1)
    polar = {"azimuth": np.arctan2(y, x) * turn, "elevation": np.arcsin(z / radii) * turn}
    columns = one_of(
        dict(zip("xyz", LAYOUT.T * scale, strict=True)), polar | {"radius": radii * scale}
    )
    units = {role: angle if role in polar else unit for role in columns}
    columns |= {"channel": CHANNELS, "gain": GAINS, "delay": DELAYS, "name": "ABCD"}
    where = one_of("heading", "row", "cell", "title", "note")
    delimiter, mark = one_of((",", "."), (";", ","), ("\t", "."), ("\t", ","))
    order = draw(st.permutations(list(columns)))

    def cell(role, n):
        text = columns[role][n] if role == "name" else f"{columns[role][n]:.9g}".replace(".", mark)
        return f"{text} {units[role]}" if where == "cell" and role in units else text

    headings = [one_of(*SPELLINGS[role]) for role in order]
    if where == "heading":
        headings = [
            f"{h} ({units[r]})" if r in units else h for h, r in zip(headings, order, strict=True)
        ]
    rows = [headings, *([[units.get(role, "") for role in order]] if where == "row" else [])]
    rows += [[cell(role, n) for role in order] for n in draw(st.permutations(range(4)))]
    said = [f"Lengths in {unit} and angles in {angle}"]
    lines = [*said * (where == "title"), *one_of([], ["Studio 2", ""], ["# by laser"])]
    lines += [delimiter.join(row) for row in rows] + said * (where == "note")
    return one_of("\n", "\r\n").join(lines), one_of("utf-8", "utf-8-sig", "utf-16", "cp1252")


@settings(max_examples=300)
@given(spellings())
def test_any_spelling_gives_the_same_array_or_names_the_cause(tmp_path_factory, spelling):
    text, encoding = spelling
    (path := tmp_path_factory.getbasetemp() / "spelled.csv").write_bytes(text.encode(encoding))
    with warnings.catch_warnings(record=True, action="always") as said:
        array = load_array(path)
    unknown = [word for word in UNKNOWN if word in text]
    assert len(said) == len(unknown)
    assert all(any(word in str(each.message) for each in said) for word in unknown)
    order = [np.linalg.norm(array.positions - point, axis=1).argmin() for point in LAYOUT]
    assert array.positions[order] == pytest.approx(LAYOUT, abs=1e-6)
    assert "Socket" in text or tuple(np.take(array.channels, order)) == CHANNELS
    assert "Boost" in text or array.gain_db[order].tolist() == GAINS
    assert "Wait" in text or array.delay_ms[order].tolist() == DELAYS
