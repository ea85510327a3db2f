import codecs
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtfield.errors import InputError, SettingError, limits
from rtfield.formats.config.documents import Document, read_document

TEXT = "# Salle d'écoute\nrate: 48000\nfir:\n  band:\n    - 100\n    - 1e3\n"
DATA = {"rate": 48000, "fir": {"band": [100, 1000.0]}}


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(content):
        Path("studio.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_document("studio.yaml")

    return read


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("1e-3", 0.001),
        ("1E+3", 1000.0),
        ("-.5", -0.5),
        ("+3", 3),
        ("010", 10),
        ("48_000", 48000),
        ("−0.5", -0.5),
        ("no", "no"),
        ("on", "on"),
        ("1:30", "1:30"),
        ("1-32", "1-32"),
        ("2024-01-02", "2024-01-02"),
        ("'12'", "12"),
        ("!!str 12", "12"),
        ("TRUE", True),
        ("", None),
        (r"C:\takes\new.wav", r"C:\takes\new.wav"),
    ],
)
def test_a_value_means_what_its_writer_meant(read, typed, meant):
    value = read(f"key: {typed}\n").data["key"]
    assert (value, type(value)) == (meant, type(meant))


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.encode("cp1252"),
        TEXT.replace("Salle d'écoute", "試聴室").encode("shift-jis"),
        TEXT.replace("\n", "\r\n") + "\x1a",
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\xa0"),
        TEXT + "---\n",
    ],
    ids=range(11),
)
def test_any_editor_saves_the_same_values_on_the_same_lines(read, content):
    document = read(content)
    assert document.data == DATA
    assert document.place("fir.band.1") == "studio.yaml, line 6"


def test_aliases_and_merges_are_expanded(read):
    document = read("a: &ring {count: 8, radius: 1}\nb: *ring\nc: {<<: *ring, radius: 2}\n")
    assert document.data["b"] == {"count": 8, "radius": 1}
    assert document.data["c"] == {"count": 8, "radius": 2}


def chain(link):
    links = (f"a{n + 1}: &a{n + 1} {link.replace('*', f'*a{n}')}\n" for n in range(40))
    return "a0: &a0 1\n" + "".join(links)


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("a: 1\nb: 2\na: 3\n", 3, "'a' is given twice, first on line 1"),
        ("a:\n\tb: 2\n", 2, "not tabs"),
        ("a: 1\nb: [1, 2\nc: 3\nd: 4\n", 2, "not valid YAML"),
        ("a: 1\nb:2\nc: 3\n", 2, "space after each colon"),
        ('a: 1\nb: "C:\\sounds\\x.wav"\n', 2, "single quotes"),
        ("```yaml\na: 1\n```\n", 1, "backticks"),
        ("a: 1\n---\na: 2\n", 3, "second document"),
        ("a: 1\nb: !!python/name:math.pi\n", 2, "tag !!python/name:math.pi is not allowed"),
        ("a: 1\nb: &b [*b]\n", 2, "refers to nothing"),
        ("a: 1\n[b]: 2\n", 2, "not a name"),
        ("a: 1\n<<: 2\n", 2, "no keys to merge"),
        ("a: 1\nb: \x7f\n", 2, "character"),
        ("# nothing yet\n", 1, "empty"),
        ("- 1\n- 2\n", 1, "not keys with values"),
        (b"RIFF\x24\x00\x00\x00WAVE", 1, "not plain text"),
        pytest.param("a: " + "[" * 40 + "]" * 40, 1, "levels deep", id="brackets"),
        # Some versions of libyaml refuse this first, in their own words.
        pytest.param("a: " + "[" * 5000, 1, "nest", id="endless brackets"),
        pytest.param(chain("[*]"), 33, "levels deep", id="deep aliases"),
        pytest.param(chain("[*, *, *, *, *, *, *, *, *, *]"), 7, "values", id="wide aliases"),
    ],
)
def test_bad_yaml_is_refused_with_its_file_and_line(read, content, line, words):
    with pytest.raises(InputError, match=rf"^studio\.yaml, line {line}: ") as caught:
        read(content)
    assert words in str(caught.value)


def test_an_oversized_file_is_refused(read):
    with pytest.raises(InputError, match=r"studio\.yaml: .*16 MiB"):
        read(b"#" * (limits.DOCUMENT_BYTES + 1))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml: no such file"):
        read_document(tmp_path / "absent.yaml")
    with pytest.raises(InputError, match="is a folder"):
        read_document(tmp_path)


@given(st.lists(st.sampled_from([*"[]{}:,-?&*!|>'\"#%\n\t a1", "<<: ", ": ", "- ", "---\n"])))
def test_any_text_is_read_or_refused_with_a_line(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "random.yaml"
    path.write_text("a: " + "".join(pieces))
    try:
        outcome = read_document(path).place("a")
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith(f"{path}, line ")


@pytest.mark.parametrize(
    ("key", "line"), [("rate", 2), ("fir.band", 4), ("fir.band.0", 5), ("fir.taps", 3), ("x.y", 2)]
)
def test_a_setting_error_gains_the_line_of_its_key_or_nearest_parent(read, key, line):
    document = read(TEXT)
    with pytest.raises(InputError) as caught, document.locating():
        raise SettingError(key, "it is wrong.", "Mend it.")
    assert str(caught.value) == f"studio.yaml, line {line}: it is wrong.\nMend it."
    assert str(document.error(key, "it is wrong.", "Mend it.")) == str(caught.value)


def test_paths_start_at_the_file_and_may_have_windows_separators(tmp_path):
    (tmp_path / "studio.yaml").write_text(TEXT)
    document = read_document(tmp_path / "studio.yaml")
    assert document.resolve(r"takes\one.wav") == tmp_path / "takes" / "one.wav"
    assert Document.from_dict({}, "recipe").resolve("one.wav").resolve() == Path.cwd() / "one.wav"


def test_a_dict_becomes_plain_values():
    given = {"a": np.eye(2), "b": (np.int64(1), np.float32(0.5)), "c": Path("x.wav")}
    document = Document.from_dict(given, "recipe")
    assert repr(document.data) == "{'a': [[1.0, 0.0], [0.0, 1.0]], 'b': [1, 0.5], 'c': 'x.wav'}"
    assert str(document.error("a", "wrong.", "Mend it.")) == "recipe: wrong.\nMend it."


def test_a_dict_that_is_endless_or_huge_is_refused():
    endless = {}
    endless["again"] = endless
    for data in (endless, {"a": np.broadcast_to(0.0, (10**6, 10**6))}):
        with pytest.raises(InputError, match=r"^recipe: this holds more than"):
            Document.from_dict(data, "recipe")
