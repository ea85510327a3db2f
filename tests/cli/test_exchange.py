"""Every format but jconvolver's export, which has tests of its own."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
import yaml

import rtfield
from rtfield import FilterBank, InputError, RtfieldWarning
from rtfield.formats.banks import FORMATS, Reading, export_bank, import_bank
from tests.support import fields, koyama
from tests.support.banks import bank_of, ring_factors
from tests.support.commands import refuse, succeed
from tests.support.peers import fconvolver
from tests.support.requirements import require
from tests.support.signals import convolve, error_db, noise
from tests.support.sofas import sofar, write_sofa

GAPPED = bank_of(ring_factors(3, 4, 700), inputs=(7, 2, 3), outputs=(2, 9, 1, 5))
SIGNAL = noise(2048, 7) / 100
EXPECTED = np.zeros((2048, 9))
EXPECTED[:, [1, 8, 0, 4]] = convolve(GAPPED.taps, SIGNAL[:, [6, 1, 2]])[:2048]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(bank, to, name):
    return export_bank(bank, FORMATS[to], Path(name))[0]


def imported(name, **options):
    return import_bank(Path(name), Reading(**options))


@pytest.mark.filterwarnings("ignore:.*its host will number")
@pytest.mark.parametrize(
    ("to", "name"),
    [
        *(("wav", "a.wav"), ("wav", "a.bin"), ("sofa", "ä.sofa"), ("sofa", "a.conf")),
        *(("jconvolver", name) for name in ("a b.conf", "it's.conf", ' "a" \\b.txt')),
        *(("brutefir", "it's; {#1}.conf"), ("camilladsp", "X: {y} #z.yml")),
    ],
)
def test_export_and_import_give_the_same_bank(to, name):
    taps = noise(3, 2, 101) * [[[1], [0]], [[1], [0]], [[1], [1]]]
    for bank in (GAPPED, FilterBank(taps, 44100, delay=17)):
        again = imported(export(bank, to, name))
        assert np.array_equal(again.taps, bank.taps)
        for key in ("sample_rate", "delay", "input_channels", "output_channels"):
            assert getattr(again, key) == getattr(bank, key)


def test_a_packed_wav_has_the_layout_and_the_tag_of_its_hosts():
    taps = noise(2, 3, 50)
    path = export(FilterBank(taps), "wav", "a.wav")
    assert soundfile.read(path)[0][2 * 50 + 7, 1] == taps[1, 2, 7]
    assert b"INFOIKEY\x02\0\0\x003\0" in path.read_bytes()
    with pytest.warns(RtfieldWarning, match="number the inputs"):
        export(GAPPED, "wav", "b.wav")


def test_a_real_packed_matrix_is_imported_and_an_untagged_one_needs_its_inputs(data):
    real = data / "packed-matrix/xy_48k.wav"
    assert json.loads(succeed("import", real, "-o", "bank.npz", "--json"))["inputs"] == 84
    taps, samples = FilterBank.load("bank.npz").taps, soundfile.read(real, dtype="float32")[0]
    assert taps.shape == (2, 84, 4096)
    assert np.array_equal(taps[1, 5], samples[5 * 4096 : 6 * 4096, 1])
    soundfile.write("bare.wav", samples[:600], 48000, "FLOAT")
    assert "--inputs" in refuse("import", "bare.wav", "-o", "bank.npz")
    assert imported("bare.wav", inputs=6).shape == (2, 6, 100)
    with pytest.raises(InputError, match="do not divide among 7"):
        imported("bare.wav", inputs=7)


def test_brutefir_agrees_with_render():
    require(shutil.which("brutefir"), "brutefir is missing")
    Path("a; b").mkdir()
    GAPPED.save("bank.npz")
    succeed("export", "bank.npz", "--to", "brutefir", "-o", "a; b/#1.conf")
    Path("peer.conf").write_bytes(Path("a; b/#1.conf").read_bytes())  # its launcher splits names
    SIGNAL.tofile("in.raw")
    with Path("in.raw").open("rb") as source, Path("out.raw").open("wb") as sink:
        home = os.environ | {"HOME": str(Path.cwd())}
        subprocess.run(
            ["brutefir", "-nodefault", "peer.conf"],
            stdin=source,
            stdout=sink,
            env=home,
            timeout=60,
            check=True,
        )
    peer = np.fromfile("out.raw", "<f4").reshape(-1, 9)
    succeed("render", "bank.npz", "in.raw", "--raw", "f32le", "-o", "ours.wav")
    assert error_db(peer, soundfile.read("ours.wav")[0][:2048]) < -100
    assert error_db(peer, EXPECTED) < -100


def test_a_camilladsp_configuration_describes_the_same_convolution():
    path = export(GAPPED, "camilladsp", "x: {y} #z.yml")
    configuration, sound = yaml.safe_load(path.read_text()), SIGNAL.astype(float)
    for step in configuration["pipeline"]:
        if step["type"] == "Mixer":
            mixer = configuration["mixers"][step["name"]]
            gains = np.zeros((mixer["channels"]["in"], mixer["channels"]["out"]))
            for entry in mixer["mapping"]:
                gains[[source["channel"] for source in entry["sources"]], entry["dest"]] = 1
            sound = sound @ gains
        else:
            conv, (channel,) = (
                configuration["filters"][step["names"][0]]["parameters"],
                step["channels"],
            )
            taps = np.fromfile(
                conv["filename"],
                "<f4",
                conv["read_bytes_lines"] // 4,
                offset=conv["skip_bytes_lines"],
            )
            sound[:, channel] = np.convolve(sound[:, channel], taps)[:2048]
    assert error_db(sound, EXPECTED) < -120


@pytest.mark.parametrize(
    ("shape", "to", "name", "words"),
    [
        ((17, 16, 4), "brutefir", "a.conf", "at most 256 filters"),
        ((1, 1, 4), "brutefir", 'a"; logic: "cli', "no quotes"),
        ((1, 1, 4), "camilladsp", "$channels$.yml", "as a token"),
        ((1, 1, 4), "camilladsp", "a\nb.yml", "printable"),
        ((1025, 1, 4), "wav", "a.wav", "at most 1024 outputs"),
    ],
)
def test_what_a_target_cannot_hold_is_refused(shape, to, name, words):
    with pytest.raises(InputError, match=words):
        export(FilterBank(np.ones(shape)), to, name)
    assert not list(Path().iterdir())


def test_sofar_verifies_the_sofa_export():
    bank = koyama.shipped_bank()
    sofa = sofar.read_sofa(str(export(bank, "sofa", "a.sofa")), verify=True)
    assert sofa.verify(issue_handling="return", mode="write") is None
    assert np.array_equal(sofa.Data_IR[0], bank.taps.swapaxes(1, 2))
    assert np.array_equal(sofa.EmitterPosition, rtfield.load_array("line-32").positions)


def test_sofa_files_are_imported_with_their_delays():
    responses = noise(3, 2, 8)
    write_sofa("a.sofa", "GeneralFIR", responses, Data_Delay=[[0, 2]])
    taps = imported("a.sofa").taps
    assert np.array_equal(taps[0, :, :8], responses[:, 0])
    assert np.array_equal(taps[1, :, 2:], responses[:, 1])
    pulse = np.exp(-(((np.arange(32) - 12) / 3) ** 2))
    write_sofa("b.sofa", "GeneralFIR", pulse[None, None], Data_Delay=[[1.5]])
    assert imported("b.sofa").taps[0, 0] == pytest.approx(
        np.exp(-(((np.arange(34) - 13.5) / 3) ** 2)), abs=1e-4
    )
    write_sofa("c.sofa", "GeneralFIR-E", noise(2, 3, 8, 4))
    with pytest.raises(InputError, match="2 measurements of 4 emitters"):
        imported("c.sofa")
    assert np.array_equal(
        imported("c.sofa", measurement=2).taps, noise(2, 3, 8, 4)[1].swapaxes(1, 2)
    )


def test_measured_responses_may_come_as_sofa():
    responses = noise(4, 3, 16) * np.exp(-np.arange(16))
    FilterBank(responses, 8000).save("a.npz")
    write_sofa("a.sofa", "GeneralFIR", responses.swapaxes(0, 1), Data_SamplingRate=8000)
    arrays = {"microphones": fields.circle(4, 0.1), "loudspeakers": fields.circle(3, 1)}
    keys = {"sample_rate": 8000, **{key: {"positions": at} for key, at in arrays.items()}}
    banks = [
        rtfield.design(keys | {"method": {"name": "pressure-matching", "responses": name}})
        for name in ("a.npz", "a.sofa")
    ]
    assert np.array_equal(banks[0].taps, banks[1].taps)


def test_an_imported_configuration_does_what_fconvolver_does():
    Path("the irs").mkdir()
    soundfile.write("the irs/room.wav", noise(300, 2), 48000, "FLOAT")
    Path("a.conf").write_text(
        f"""# by hand
/convolver/new 3 3 256 400
/input/name 1 left
/cd "{Path.cwd()}/the irs"
/impulse/read 1 1 0.5 10 20 100 2 room.wav
/impulse/copy 3 2 1 1
/impulse/read 1 1 -1 0 0 0 1 room.wav
/impulse/dirac 2 1 0.25 7
/impulse/hilbert 2 3 2 100 128
"""
    )
    bank = imported("a.conf")
    assert (
        error_db(
            convolve(bank.taps, SIGNAL[:, :3])[:2048], fconvolver("a.conf", SIGNAL[:, :3])[:2048]
        )
        < -100
    )
    assert "overwrite the input" in refuse("import", "a.conf", "-o", "the irs/room.wav")


@pytest.mark.parametrize(
    ("lines", "part"),
    [
        ("/cd\n/impulse/packedmatrix 2 1.0 0 0 0 my irs/two by two.wav", np.s_[:]),
        (
            "/convolver/new 1 1 64 1\n/cd my irs\n/impulse/packedmatrix 2 1 0 1 1 two by two.wav",
            [1],
        ),
        (
            "/cd my irs \n/cd my irs\n"
            + "".join(
                f"/impulse/read {i + 1} {o} 1.0 0 {2 * i} 2 {o} two by two.wav\r\n"
                for i in (0, 1)
                for o in (1, 2)
            ),
            np.s_[:],
        ),
    ],
)
def test_configurations_of_mcfx_are_imported(lines, part):
    taps = np.arange(1, 9).reshape(2, 2, 2) / 8
    Path("my irs").mkdir()
    soundfile.write("my irs/two by two.wav", taps.reshape(2, 4).T, 48000, "FLOAT")
    Path("a.conf").write_text(lines)
    assert np.array_equal(imported("a.conf").taps, taps[..., part])


def test_a_declared_length_cuts_responses_with_a_warning():
    Path("a.conf").write_text("/convolver/new 1 1 64 4\n/impulse/dirac 1 1 1 9\n")
    with pytest.warns(RtfieldWarning, match="cut to the 4"):
        assert imported("a.conf").shape == (1, 1, 4)


def test_other_peoples_brutefir_and_camilladsp_configurations_are_imported():
    np.array([0.5, 0.25], "<f8").tofile("c.dbl")
    Path("b").write_text(
        """sampling_rate: 44100; filter_length: 4; # a comment; with a "quote
        coeff "c" { filename: "/elsewhere/c.dbl"; format: "FLOAT64_LE"; attenuation: -20; };
        input "l", "r" { device: "jack" { ports: "a", "b"; }; channels: 2; delay: 0, 0; };
        output "o" { channels: 1; };
        filter "f" { from_inputs: "l"/20, "r"//-1; to_outputs: "o"; coeff: "c"; };"""
    )
    Path("c").write_text(
        """devices: {samplerate: 44100, capture: {channels: 2}}
mixers:
  Down:
    channels: {in: 2, out: 1}
    mapping: [{dest: 0, sources: [{channel: 0, gain: 0}, {channel: 1, gain: 20, inverted: true}]}]
filters: {C: {type: Conv, parameters: {type: Values, values: [0.5, 0.25]}}}
pipeline: [{type: Mixer, name: Down}, {type: Filter, channel: 0, names: [C]}]"""
    )
    for name in "bc":
        assert imported(name).taps == pytest.approx(np.array([[[0.5, 0.25], [-5, -2.5]]]))
    Path("c").write_text(Path("c").read_text().replace("Conv", "Biquad"))
    with pytest.raises(InputError, match="line 6: rtfield imports only Conv"):
        imported("c")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("/impulse/dirac 3 1 1 0", "line 2: there is no input 3"),
        ("/impulse/red 1 1", "Did you mean '/impulse/read'"),
        ("/impulse/read 1 1 1 0 0 0 1 absent.wav", "line 2: absent.wav: no such file"),
        ("/impulse/read 1 1 1 0 0 0 1 /dev/zero", "a pipe or a device"),
        ("/impulse/dirac 1 1 0,5 0", "'0,5' is not a number"),
    ],
)
def test_faults_in_a_configuration_name_their_line(line, words):
    Path("a.conf").write_text(f"/convolver/new 2 2 64 100\n{line}\n")
    with pytest.raises(InputError, match=words):
        imported("a.conf")
