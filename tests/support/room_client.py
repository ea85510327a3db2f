"""A JACK client that plays the microphones and hears the loudspeakers. `jack_room` runs it.

Each line on standard input names an .npz file to play. What was heard is saved beside it.
SIGUSR1 ends it early.
"""

import os
import queue
import signal
import sys

import jack
import numpy as np


class Take:
    def __init__(self, path):
        with np.load(path) as script:
            self.signal, self.feedback = script["signal"], np.atleast_3d(script["feedback"])
            self.end = len(self.signal) * int(script["loops"])
        self.heard, self.position, self.spectra, self.echoes = [], 0, None, 0

    def exchange(self, loudspeakers):
        """One period of (frames, loudspeakers) in, (frames, microphones) out."""
        frames = len(loudspeakers)
        sound = self.signal[self.position % len(self.signal) :][:frames]
        self.heard.append(loudspeakers)
        self.position += frames
        if self.feedback.shape[2] == 1:
            return sound + loudspeakers @ self.feedback[..., 0].T
        size = 1 << (frames + self.feedback.shape[2] - 2).bit_length()
        if self.spectra is None:
            self.spectra = np.fft.rfft(self.feedback, size).transpose(2, 0, 1)
        products = self.spectra @ np.fft.rfft(loudspeakers, size, axis=0)[..., None]
        echoes = self.echoes + np.fft.irfft(products[..., 0], axis=0)
        self.echoes = np.pad(echoes[frames:], [(0, frames), (0, 0)])
        return sound + echoes[:frames]


def main(name, microphone_count, loudspeaker_count):
    client = jack.Client(name, no_start_server=True, use_exact_name=True)
    microphones = [client.outports.register(f"microphone_{n + 1}") for n in range(microphone_count)]
    loudspeakers = [
        client.inports.register(f"loudspeaker_{n + 1}") for n in range(loudspeaker_count)
    ]
    playing, finished = [], queue.SimpleQueue()

    @client.set_process_callback
    def process(frames):
        sound = np.zeros((frames, microphone_count), np.float32)
        if playing:
            take = playing[0]
            sound = take.exchange(np.stack([port.get_array() for port in loudspeakers], axis=1))
            if take.position >= take.end:
                finished.put(playing.pop())
        for port, samples in zip(microphones, sound.T, strict=True):
            port.get_array()[:] = samples

    def interrupt(*_):
        for take in playing:
            take.end = 0

    signal.signal(signal.SIGUSR1, interrupt)
    with client:
        print("ready", flush=True)
        for line in sys.stdin:
            path = line.rstrip("\n")
            playing.append(Take(path))
            np.save(f"{path}.npy", np.concatenate(finished.get().heard))
            print("done", flush=True)
        if "PIPEWIRE_REMOTE" in os.environ:  # closing there can deadlock on the GIL
            os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
