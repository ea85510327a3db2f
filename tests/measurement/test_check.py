import json
from dataclasses import replace

import numpy as np

import rtfield
from rtfield.bank import Side, assemble, contents_of
from rtfield.measurement import wiring
from tests.support.commands import succeed
from tests.support.jack_room import Room
from tests.support.signals import convolve, noise

MICROPHONES = Side((1, 2, 3, 4, 5, 6), np.float64(0.3 * noise(6, 3, seed=1)))
LOUDSPEAKERS = Side((1, 2, 3, 4, 5, 6), np.float64(1.2 * noise(6, 3, seed=2)))


def responses(rate):
    distances = np.linalg.norm(MICROPHONES.positions[:, None] - LOUDSPEAKERS.positions, axis=2)
    lags = np.rint(rate * distances / 343)[..., None]
    return (np.arange(lags.max() + 1) == lags) / distances[..., None]


def findings(paths, noise_db=-50):
    def play(output):
        def heard(signal):
            sound = convolve(paths[:, [output]], np.pad(signal, (70, 0))[:, None])[: len(signal)]
            return sound + 10 ** (noise_db / 20) * noise(*sound.shape, seed=output)

        return heard

    bursts = [wiring.listen(play(output), 16000) for output in range(6)]
    return wiring.findings(bursts, MICROPHONES, LOUDSPEAKERS, 343)


def test_right_wiring_gives_no_finding_even_with_noise_as_loud_as_the_bursts():
    assert findings(responses(16000), noise_db=-46) == []


def test_two_swapped_microphones_and_an_inverted_loudspeaker_are_named():
    paths = responses(16000)[[0, 4, 2, 3, 1, 5]]
    paths[:, 2] *= -1
    assert findings(paths) == [
        "Output 3 seems inverted in polarity.",
        "Input 2 seems to stand where input 5 should.",
        "Input 5 seems to stand where input 2 should.",
    ]


def test_noise_alone_is_not_taken_for_a_burst():
    assert findings(0 * responses(16000))[0].startswith("No microphone heard")


def test_on_jack_quiet_bursts_find_dead_and_swapped_channels(server, tmp_path):
    plain = contents_of(rtfield.FilterBank(np.ones((6, 6, 1))))
    assemble(replace(plain, inputs=MICROPHONES, outputs=LOUDSPEAKERS)).save(tmp_path / "bank.npz")
    paths = responses(48000)[:, [1, 0, 2, 3, 4, 5]]
    paths[3] = paths[:, 5] = 0
    with Room(server, 6, 6) as room:
        room.begin(np.zeros((256, 6)), paths, loops=1 << 30)
        arguments = "live", tmp_path / "bank.npz", "--device", "room", "--check", "--json"
        report = json.loads(succeed(*arguments, env=server.environment))
        heard = room.interrupt()
    assert report["findings"] == [
        "Output 1 seems to stand where output 2 should.",
        "Output 2 seems to stand where output 1 should.",
        "Output 6 seems dead: no microphone hears it.",
        "Input 4 seems dead: it hears no loudspeaker.",
    ]
    assert abs(report["levels_db"][2][0] - (-40 + 20 * np.log10(paths[0, 2].max()))) < 0.5
    assert 0.01 < np.abs(heard).max() < 0.06
    assert np.count_nonzero(heard, axis=1).max() == 1
