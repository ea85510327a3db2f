import io
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from rtfield import FilterBank, InputError
from rtfield.bank import Factors, Rotatable, contents_of
from tests.support.banks import any_factors, bank_of
from tests.support.manual import ROOT, blocks
from tests.support.networks import random_network
from tests.support.signals import error_db, noise

# Written by the first release. Never write these again: they stand for the files that users keep.
DENSE = Path(__file__).with_name("dense-v1.npz")
FACTORED = Path(__file__).with_name("factored-v1.npz")
# Likewise, of the first release that had branches.
NETWORK = Path(__file__).with_name("network-v2.npz")
ROTATABLE = Path(__file__).with_name("rotatable-v2.npz")


def entries(path):
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)


def altered(folder, source=FACTORED, **changes):
    kept = {name: value for name, value in (entries(source) | changes).items() if value is not None}
    np.savez(folder / "bank.npz", **kept)
    return folder / "bank.npz"


def test_a_dense_bank_of_version_1_loads():
    bank = FilterBank.load(DENSE)
    assert np.array_equal(bank.taps, np.arange(24).reshape(2, 3, 4) / 8)
    assert (bank.sample_rate, bank.delay, bank.recipe) == (44100, 1, None)
    assert (bank.input_channels, bank.output_channels) == ((1, 2, 3), (1, 2))


def test_a_factored_bank_of_version_1_loads_with_its_recipe_and_positions():
    bank = FilterBank.load(FACTORED)
    assert bank.taps.tolist() == [
        [[1, 2, 3], [5, 7, 9], [-4, -5, -6]],
        [[2, 4, 6], [0, 1.5, 3], [2, 2.5, 3]],
    ]
    assert (bank.sample_rate, bank.delay) == (48000, 2)
    assert (bank.input_channels, bank.output_channels) == ((1, 2, 5), (3, 4))
    assert bank.recipe["method"] == {"name": "hoa25d", "order": 1}
    contents = contents_of(bank)
    assert contents.inputs.positions.tolist() == [[0.1, 0, 0], [0, 0.1, 0], [-0.1, 0, 0]]
    assert contents.outputs.positions.tolist() == [[1, 0, 0], [-1, 0, 0]]
    assert contents.summary == {"note": "größe"}


def test_a_network_of_version_2_loads():
    bank = FilterBank.load(NETWORK)
    summed = [1.25, 2.5, 0.25 + 0.75, 1.5, 0.75]  # [1, 2] and [1, 0, 3] * [0.25, 0.5, 0.25]
    assert bank.taps.tolist() == [[[*summed, 0, 0, 0]], [[0, 0, *(-2 * np.array(summed)), 0]]]
    assert (bank.sample_rate, bank.delay, bank.output_channels) == (48000, 1, (1, 4))


@pytest.mark.parametrize(
    "changes",
    [{"length": 6}, {"delays": [0, -1]}, {"decimations": [1, 0]}, {"branch1_lowpass": None}],
)
def test_an_inconsistent_network_is_refused(tmp_path, changes):
    with pytest.raises(InputError, match="not a usable bank file"):
        FilterBank.load(altered(tmp_path, NETWORK, **changes))


def test_a_bank_of_version_2_that_turns_loads():
    bank = FilterBank.load(ROTATABLE)
    # W + 2 Y of an encoder that gives W = [1, 2] and Y = [3, 0], one sample late.
    assert bank.taps == pytest.approx(np.array([[[0, 7, 2]]]), abs=1e-6)
    assert (bank.delay, contents_of(bank).stages.decoder_delay) == (1, 1)


@pytest.mark.parametrize(
    "changes",
    [{"rotation_order": n} for n in (-1, 2, 10**9)]
    + [{"decoder_delay": 2}, {"delay": 0}, {"encoder_taps": None}],
)
def test_an_inconsistent_bank_that_turns_is_refused(tmp_path, changes):
    with pytest.raises(InputError, match="not a usable bank file"):
        FilterBank.load(altered(tmp_path, ROTATABLE, **changes))


def test_the_manuals_own_reader_finds_the_taps_of_every_form(tmp_path, monkeypatch):
    ((_, reader),) = blocks(ROOT / "docs/bank-file.md")
    network = random_network(np.random.default_rng(3), widest=6)
    buses = network.branches[0].factors.outputs
    encoder = replace(network, output_mix=noise(9, buses), delays=np.arange(9))
    banks = [FilterBank.load(path) for path in (DENSE, FACTORED, NETWORK, ROTATABLE)]
    monkeypatch.chdir(tmp_path)
    for bank in (*banks, bank_of(Rotatable(encoder, Factors.dense(noise(2, 9, 5)), 0))):
        bank.save("bank.npz")
        exec(reader, found := {})
        found["file"].close()
        assert error_db(found["taps"], bank.taps) < -110


@pytest.mark.parametrize(
    "source", [DENSE, FACTORED, NETWORK, ROTATABLE], ids=lambda path: path.stem
)
def test_saving_a_loaded_bank_keeps_every_entry_and_the_name_given(tmp_path, source):
    FilterBank.load(source).save(tmp_path / "bank")
    np.testing.assert_equal(entries(tmp_path / "bank"), entries(source))


@given(any_factors(longest=20))
def test_any_bank_comes_back_with_the_same_factors(tmp_path_factory, factors):
    path = tmp_path_factory.mktemp("bank") / "bank.npz"
    bank_of(factors).save(path)
    np.testing.assert_equal(vars(contents_of(FilterBank.load(path)).stages), vars(factors))


def test_a_compressed_file_in_other_types_with_unknown_entries_loads(tmp_path):
    taps = np.asfortranarray(entries(DENSE)["taps"], ">f8")
    np.savez_compressed(tmp_path / "bank.npz", **entries(DENSE) | {"taps": taps, "later": [1]})
    assert np.array_equal(FilterBank.load(tmp_path / "bank.npz").taps, taps)


def test_a_newer_version_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match=r"format version 3.*\nUpgrade rtfield"):
        FilterBank.load(altered(tmp_path, format_version=3, filters=None))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"format_version": None}, "no 'format_version' entry"),
        ({"format_version": 0}, "format version, 0,"),
        ({"routes": None}, "no 'routes' entry"),
        ({"routes": [[0, 0], [9, 1]]}, "does not exist"),
        ({"filters": np.full((2, 3), np.nan)}, "NaN"),
        ({"filters": np.ones((2, 3), complex)}, "wrong type or shape"),
        ({"recipe": np.array({}, object)}, "wrong type or shape"),
        ({"recipe": "{"}, "corrupt"),
        ({"recipe": "[" * 100_000}, "corrupt"),
        ({"summary": "[]"}, "not a mapping"),
        ({"sample_rate": -1}, "sample rate"),
        ({"delay": 3}, "delay"),
        ({"input_channels": [1, 1, 2]}, "not distinct"),
        ({"output_channels": [0, 1]}, "from 1 up"),
        ({"input_positions": np.zeros((2, 3))}, "positions do not match"),
        ({"input_positions": np.full((3, 3), np.nan)}, "positions hold NaN"),
    ],
)
def test_an_inconsistent_file_is_refused_with_the_reason(tmp_path, changes, reason):
    with pytest.raises(InputError, match=rf"bank\.npz: not a usable bank file \(.*{reason}"):
        FilterBank.load(altered(tmp_path, **changes))


def test_a_header_that_claims_more_than_it_holds_is_refused(tmp_path):
    path, header = altered(tmp_path, DENSE, taps=None), io.BytesIO()
    claim = {"descr": "<f4", "fortran_order": False, "shape": (1000, 1000, 2000)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("taps.npy", header.getvalue())
    with pytest.raises(InputError, match="claims more than it holds"):
        FilterBank.load(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"bank\.npz: no such file"):
        FilterBank.load(tmp_path / "bank.npz")


def test_a_file_cut_anywhere_is_refused(tmp_path):
    whole = FACTORED.read_bytes()
    for length in range(0, len(whole), 29):
        (tmp_path / "bank.npz").write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut short or corrupt"):
            FilterBank.load(tmp_path / "bank.npz")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_changed_byte_is_refused_or_changes_nothing(tmp_path, save):
    path, random, expected = (
        tmp_path / "bank.npz",
        np.random.default_rng(0),
        FilterBank.load(FACTORED),
    )
    save(path, **entries(FACTORED))
    whole = path.read_bytes()
    for place in range(0, len(whole), 7):
        damaged = bytearray(whole)
        damaged[place] ^= int(random.integers(1, 256))
        path.write_bytes(damaged)
        with suppress(InputError):
            assert np.array_equal(FilterBank.load(path).taps, expected.taps)


def test_a_mixing_matrix_lost_to_a_damaged_name_is_noticed(tmp_path):
    whole = FACTORED.read_bytes()
    place = whole.rindex(b"output_mix")  # in the archive's directory, which has no checksum
    (tmp_path / "bank.npz").write_bytes(whole[:place] + b"x" + whole[place + 1 :])
    with pytest.raises(InputError, match="corrupt"):
        FilterBank.load(tmp_path / "bank.npz")


def test_damage_to_a_large_entrys_shape_is_noticed(tmp_path):
    path = tmp_path / "bank.npz"
    FilterBank(np.ones((1, 1, 90000))).save(path)
    path.write_bytes(path.read_bytes().replace(b"90000)", b"10000)"))
    with pytest.raises(InputError, match="not a usable bank file"):
        FilterBank.load(path)
