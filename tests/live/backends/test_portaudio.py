"""A machine without PortAudio, and a PortAudio that does not answer."""

import os
import subprocess
import sys

import pytest

from rtfield import FilterBank
from tests.support.commands import refuse, succeed
from tests.support.jack_room import jack_server
from tests.support.signals import noise

_HIDE_PORTAUDIO = """
import ctypes.util
find = ctypes.util.find_library
ctypes.util.find_library = lambda name: None if "portaudio" in name else find(name)
"""


@pytest.fixture
def bare(tmp_path):
    """Options for a command whose sounddevice finds no library, in a folder with a bank."""
    (tmp_path / "sitecustomize.py").write_text(_HIDE_PORTAUDIO)
    FilterBank(noise(2, 2, 8)).save(tmp_path / "bank.npz")
    return {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}


@pytest.mark.parametrize("arguments", [["devices"], ["live", "bank.npz"]], ids=["devices", "live"])
def test_without_portaudio_the_message_says_how_to_install_it(bare, arguments):
    assert "apt install libportaudio2" in refuse(*arguments, status=3, **bare)


def test_without_portaudio_help_and_other_commands_work(bare):
    assert "rtfield live bank.npz" in succeed("live", "--help", **bare)
    assert "48000" in succeed("info", "bank.npz", **bare)


@pytest.mark.jack
def test_a_server_that_is_frozen_from_the_start_ends_in_a_message_and_status_3():
    impatient = (
        "from rtfield.live.process import link; link.PATIENCE_SECONDS = 3\n"
        "from rtfield.cli import main; main()"
    )
    with jack_server() as server:
        server.freeze()
        command = [sys.executable, "-c", impatient, "devices"]
        result = subprocess.run(
            command, env=server.environment, capture_output=True, text=True, timeout=60
        )
    assert result.returncode == 3
    assert "asked to list the devices, and gave no answer" in result.stderr
