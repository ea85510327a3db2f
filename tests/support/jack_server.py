"""A private JACK server with no sound card. The live benchmark uses it too: no pytest here."""

import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from ctypes.util import find_library
from importlib.util import find_spec
from pathlib import Path

PATIENCE_SECONDS = 60  # only ever spent when something is broken
_LOCKSTEP_SECONDS = 20
_PROBE = "import jack; jack.Client('probe', no_start_server=True).close()"


def missing():
    """What this machine lacks to run live audio on JACK, in words, or None."""
    if not shutil.which("jackd"):
        return "jackd is not installed (apt install jackd2)"
    if not find_library("portaudio"):
        return "PortAudio is not installed (apt install libportaudio2)"
    if not find_spec("jack"):
        return "JACK-Client is not installed (pip install JACK-Client)"
    return None


class JackServer:
    """A context manager. Processes that are given `environment` reach this server and no other.

    In lockstep the server waits for every client in every cycle, so a busy machine delays audio
    but loses none. rtfield is then told to wait as long, or it would rightly call such a delay a
    stall; `may_stall` leaves it its own limit. Out of lockstep the server keeps to the clock as a
    sound card does, and drops late work.
    """

    def __init__(
        self, *, sample_rate=48000, period=256, inputs=2, outputs=2, lockstep=True, may_stall=False
    ):
        self.name = f"rtfield-{secrets.token_hex(4)}"
        self.sample_rate, self.period = sample_rate, period
        self.variables = {
            "JACK_DEFAULT_SERVER": self.name,
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }
        if lockstep and not may_stall:
            self.variables["RTFIELD_TEST_STALL_SECONDS"] = str(_LOCKSTEP_SECONDS)
        mode = (
            f"--no-realtime --sync --timeout {1000 * _LOCKSTEP_SECONDS}"
            if lockstep
            else "--realtime"
        )
        driver = f"dummy -r {sample_rate} -p {period} -C {inputs} -P {outputs}"
        self._command = f"jackd --name {self.name} {mode} -d {driver}".split()
        self._process = None

    @property
    def environment(self):
        return os.environ | self.variables

    jack_environment = environment

    def run(self, *command):
        """The output of one of JACK's tools."""
        options = {"env": self.environment, "text": True, "timeout": PATIENCE_SECONDS}
        return subprocess.check_output(list(map(str, command)), **options)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        if self._process.returncode != 0:
            # JACK has eight slots for servers on a machine. One that died keeps its slot until
            # another of the same name takes it over and ends properly.
            self.start()
            self.stop()
        for leftover in Path("/dev/shm").glob(f"jack*_{self.name}_*"):
            leftover.unlink(missing_ok=True)

    def start(self):
        """Return once clients can connect. A server that was killed can be started again."""
        with tempfile.TemporaryFile("w+") as log:
            self._process = subprocess.Popen(
                self._command,
                env=self.environment,
                stdout=log,
                stderr=log,
                restore_signals=False,  # SIGPIPE stays ignored: a dead client must not kill it
            )
            deadline = time.monotonic() + PATIENCE_SECONDS
            while self._process.poll() is None and time.monotonic() < deadline:
                if self._answers():
                    return
            self.kill()
            log.seek(0)
            raise RuntimeError(f"jackd did not start:\n{log.read()}")

    def _answers(self):
        with suppress(subprocess.TimeoutExpired):
            probe = [sys.executable, "-c", _PROBE]
            result = subprocess.run(probe, env=self.environment, capture_output=True, timeout=10)
            return result.returncode == 0
        return False

    def stop(self):
        self.thaw()
        self._process.terminate()
        try:
            self._process.wait(2)
        except subprocess.TimeoutExpired:  # in lockstep, still waiting for a client that has gone
            self.kill()

    def kill(self):
        self._process.kill()
        self._process.wait()

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._process.send_signal(signal.SIGCONT)
