import json
from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtfield import InputError, RtfieldWarning, load_array
from rtfield.arrays import array_at, as_data
from rtfield.formats.config.documents import read_document
from rtfield.formats.config.shipped import listing

STUDIO = Path(__file__).parent / "fixtures" / "studio.yaml"
LINE = "line: {count: 3, spacing: 1}"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text + "\n")
        return Path(name)

    return write


def test_a_line_ascends_along_x_about_its_center():
    array = load_array({"line": {"count": 4, "spacing": 0.5}, "center": (0, 2, 0)})
    assert array.positions.tolist() == [[-0.75, 2, 0], [-0.25, 2, 0], [0.25, 2, 0], [0.75, 2, 0]]
    assert array.channels == (1, 2, 3, 4)


def test_a_circle_runs_counter_clockwise_from_x():
    array = load_array({"circle": {"count": 4, "radius": 2}})
    assert_allclose(array.positions, [[2, 0, 0], [0, 2, 0], [-2, 0, 0], [0, -2, 0]], atol=1e-15)


@pytest.mark.parametrize(("spacing", "z"), [(1, 0.5), ([1, 4], 2)])
def test_a_plane_is_a_wall_in_rows_along_x(spacing, z):
    array = load_array({"plane": {"count": [3, 2], "spacing": spacing}})
    assert array.positions.tolist() == [[x, 0, row] for row in (-z, z) for x in (-1, 0, 1)]


def test_a_sphere_is_evenly_filled():
    positions = load_array({"sphere": {"count": 50, "radius": 2}}).positions
    assert_allclose(np.linalg.norm(positions, axis=1), 2)
    assert_allclose(positions.T @ positions / 50, np.eye(3) * 4 / 3, atol=0.03)


def test_a_file_of_the_first_format_reads_the_same_and_is_sorted_by_channel():
    array = load_array(STUDIO)
    flat = [[0, -0.25], [0, 0.25], [0.5, 0], [0, 0.5], [-0.5, 0], [0, -0.5]]
    assert_allclose(array.positions, [[x, y, 1.5] for x, y in flat], atol=1e-15)
    assert array.channels == (1, 2, 9, 10, 11, 12)
    assert array.gain_db.tolist() == [3, 2, 0, 0.5, -1, 0]
    assert array.delay_ms.tolist() == [0.25] * 6
    assert array.enabled.tolist() == [True, True, True, True, False, True]
    assert array.center.tolist() == [0, 0, 1.5]


def test_the_shipped_rings_are_those_of_the_paper():
    radii = np.linalg.norm(load_array("rings-83").positions, axis=1)
    assert_allclose(radii, np.repeat([0.4, 0.35, 0.3, 0.25, 0.2], [21, 19, 17, 15, 11]))
    assert_allclose(np.linalg.norm(load_array("circle-21").positions, axis=1), [0.75] * 21)


@pytest.mark.parametrize(("name", "description"), listing("devices").items())
def test_every_shipped_array_loads_and_is_described(name, description):
    assert str(len(load_array(name))) in description


def test_an_array_cannot_be_changed():
    array = load_array(STUDIO)
    for name in ("positions", "gain_db", "delay_ms", "enabled", "center", "noise_variance"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(array, name)[0] = 0
    with pytest.raises(FrozenInstanceError):
        array.channels = ()


@pytest.mark.parametrize("channels", ["5-6,1", ["5-6", 1], np.array([5.0, 6.0, 1.0])])
def test_channels_come_as_text_or_as_a_list(channels):
    array = load_array({"positions": np.eye(3), "channels": channels, "disabled": 5})
    assert array.channels == (1, 5, 6)
    assert array.positions.argmax(axis=1).tolist() == [2, 0, 1]
    assert array.enabled.tolist() == [True, False, True]


@given(st.integers(2, 40), st.integers(0, 1000))
def test_the_inline_form_reads_back_bit_for_bit_through_json(count, seed):
    random = np.random.default_rng(seed)
    channels = random.permutation(count + seed % 3)[:count] + 1
    keys = {"center": random.normal(size=3), "channels": channels, "disabled": channels[: seed % 2]}
    keys |= {"gain_db": random.normal(size=count), "delay_ms": random.normal(size=count)}
    keys["inverted"] = channels[: seed % 3]
    array = load_array({"circle": {"count": count, "radius": 0.3}, **keys})
    assert set(np.compress(array.inverted, array.channels)) == set(keys["inverted"])
    again = load_array(json.loads(json.dumps(as_data(array))))
    for name in ("positions", "channels", "gain_db", "delay_ms", "inverted", "enabled", "center"):
        assert np.array_equal(getattr(again, name), getattr(array, name))
    assert again == array != load_array(STUDIO)


def test_keys_beside_a_file_replace_its_own_and_follow_its_listed_order():
    array = load_array({"file": STUDIO, "channels": "1-6", "disabled": [], "center": [0, 0, 0]})
    assert_allclose(array.positions[0], [0.5, 0, 0])
    assert array.gain_db.tolist() == [0, 0.5, -1, 0, 2, 3]
    assert array.enabled.all()


def test_a_document_names_arrays_relative_to_each_file_and_learns_which_were_read(write):
    inner = write("setup/inner.yaml", LINE)
    outer = write("setup/outer.yaml", "file: inner.yaml\ngain_db: 6")
    document = read_document(
        write("recipe.yaml", f"a: setup\\outer.yaml\nb: {{{LINE}, gain_db: 6}}")
    )
    array, files = array_at(document, "a")
    assert files == [outer, inner]
    assert array_at(document, "b") == (array, [])


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (
            "center: [0, 0, 0]",
            1,
            "Add one of: positions, line, circle, rings, plane, sphere, ambisonics",
        ),
        (f"{LINE}\nfile: rings-83", 2, "file cannot be given together with line"),
        (f"{LINE}\ncentre: [0, 0, 1]", 2, "Did you mean 'center'?"),
        (f"{LINE}\nchannels: 1-4", 2, "channels lists 4 channels for 3 elements"),
        (f"{LINE}\nchannels: []", 2, "channels lists 0 channels"),
        (f"{LINE}\nchannels: [0, 1, 2]", 2, "counted from 1"),
        (f"{LINE}\nchannels: [1, 2, 2]", 2, "channel 2 is listed twice"),
        (f"{LINE}\ngain_db: [1, 2]", 2, "gain_db lists 2 numbers for 3 elements"),
        (f"{LINE}\ngain_db: 1e9", 2, "gain_db must be at most 120"),
        (f"{LINE}\ndelay_ms:\n- 1\n- soon\n- 2", 4, "delay_ms[2nd] must be a number"),
        (f"{LINE}\ndisabled: [4]", 2, "channel 4, which the array does not use"),
        (f"{LINE}\ninverted: 2-4", 2, "inverted lists channel 4"),
        (f"{LINE}\ndisabled: 1-3", 2, "every channel"),
        ("positions:\n- [0, 0, 0]\n- [0,5, 1, 0]", 3, "positions[2nd] must be three numbers"),
        ("positions:\n- [0, 0, 1e200]", 2, "from the origin"),
        ("positions: []", 1, "positions is empty"),
        ("circle:\n  count: 8\n  radius: 0", 3, "circle.radius must be above 0"),
        ("circle:\n  count: 1e12\n  radius: 1", 2, "circle.count must be at most 16384"),
        ("rings:\n" + "- {count: 9000, radius: 1}\n" * 2, 1, "rings holds 18000 elements"),
        ("gain_db: 0\nfile: rings-38", 2, "Did you mean 'rings-83'?"),
        ("gain_db: 0\nfile: array.yaml", 2, "leads back to this file"),
    ],
)
def test_a_bad_array_is_refused_with_its_file_and_line(write, text, line, words):
    with pytest.raises(InputError, match=rf"^array\.yaml, line {line}: ") as caught:
        load_array(write("array.yaml", text))
    assert words in str(caught.value)


def test_a_fault_is_placed_in_the_file_that_holds_it(write):
    write("a.yaml", "file: b.yaml")
    write("b.yaml", "gain_db: 0\nfile: a.yaml")
    write("c.yaml", f"{LINE}\ndisabled: 9")
    text = "cycle: a.yaml\ninner: c.yaml\nouter:\n  file: circle-21\n  gain_db: [1]\nnumber: 3"
    document = read_document(write("recipe.yaml", text))
    for key, start in {
        "cycle": "b.yaml, line 2: a.yaml leads back",
        "inner": "c.yaml, line 2: disabled lists",
        "outer": "recipe.yaml, line 5: outer.gain_db lists 1 number for 21",
        "number": "recipe.yaml, line 6: number is not an array",
        "absent": "recipe.yaml, line 1: absent is missing",
    }.items():
        with pytest.raises(InputError, match=f"^{start}"):
            array_at(document, key)


def test_a_matrix_is_not_taken_for_an_array():
    with pytest.raises(InputError, match="a name, a path or a dict"):
        load_array(np.eye(3))


def test_two_elements_in_one_place_get_a_warning_unless_one_is_disabled(write):
    text = "positions: [[0, 0, 0], [1, 0, 0], [-0.0, 0, 1e-9]]"
    with pytest.warns(RtfieldWarning, match=r"array\.yaml, line 1: channels 1 and 3"):
        load_array(write("array.yaml", text))
    assert len(load_array(write("array.yaml", f"{text}\ndisabled: 3"))) == 3
