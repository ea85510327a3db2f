import pytest

from rtfield.errors import InputError
from rtfield.formats.config import shipped


def test_a_shipped_name_is_found_in_any_letter_case(tmp_path):
    assert shipped.find("devices", "Rings-83", tmp_path).name == "rings-83.yaml"


def test_a_file_hides_a_shipped_name_and_a_folder_does_not(tmp_path):
    (tmp_path / "rings-83").touch()
    (tmp_path / "circle-21").mkdir()
    assert shipped.find("devices", "rings-83", tmp_path) == tmp_path / "rings-83"
    assert shipped.find("devices", "circle-21", tmp_path).name == "circle-21.yaml"


@pytest.mark.parametrize("name", ["rings83", "rings-83.yaml"])
def test_a_near_miss_is_refused_with_a_suggestion(tmp_path, name):
    with pytest.raises(InputError, match=r"no such file.*\nDid you mean 'rings-83'"):
        shipped.find("devices", name, tmp_path)


@pytest.mark.parametrize("name", ["", "x" * 5000, "a\0b", "~nobody-at-all/x"], ids=range(4))
def test_a_name_that_cannot_be_a_file_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="rtfield presets"):
        shipped.find("devices", name, tmp_path)


def test_a_wheel_lists_the_files_inside_the_package(tmp_path, monkeypatch):
    home = tmp_path / "rtfield" / "_shipped" / "filters"
    home.mkdir(parents=True)
    (home / "hall.yaml").write_text("# A concert hall\n# with more to say\nrate: 1\n")
    monkeypatch.setattr(shipped, "_PACKAGE", tmp_path / "rtfield")
    assert shipped.listing("filters") == {"hall": "A concert hall"}
    assert shipped.find("filters", "HALL", tmp_path) == home / "hall.yaml"
