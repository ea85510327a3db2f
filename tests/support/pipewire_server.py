"""A private PipeWire with no sound card, with its session manager and its PulseAudio socket."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from tests.support.jack_server import PATIENCE_SECONDS
from tests.support.requirements import require

_PROGRAMS = ("pipewire", "wireplumber", "pw-jack", "pw-dump", "pipewire-pulse", "pactl")
_LIBRARIES = """
context.spa-libs = {
  audio.convert.*=audioconvert/libspa-audioconvert support.*=support/libspa-support }
"""
_MODULES = "protocol-native metadata client-node adapter"
_SERVER = """
context.properties = { core.daemon=true core.name=pipewire-0 support.dbus=false
  default.clock.quantum=%(period)d default.clock.min-quantum=%(period)d
  default.clock.max-quantum=%(period)d }
context.objects = [ { factory=spa-node-factory args={ factory.name=support.node.driver
  node.name=clock node.group=pipewire.dummy priority.driver=20000 } } ]
"""
_PULSE = "context.properties = { support.dbus=false }"


def aux(count):
    """The channels of a professional interface, which have no positions."""
    return [f"AUX{n}" for n in range(count)]


def _modules(names, more=""):
    listed = "".join(f"{{ name=libpipewire-module-{name} }}\n" for name in names.split())
    return f"{_LIBRARIES}context.modules = [\n{listed}{more}]"


class PipeWireServer:
    """A context manager. Processes that are given `environment` reach this server and no other.

    `jack_environment` also gives them PipeWire's libjack, as `pw-jack` does.
    """

    sample_rate = 48000

    def __init__(self, period=4096):
        lack = [name for name in _PROGRAMS if not shutil.which(name)]
        require(not lack, f"not installed: {lack}; .ci/run lists the packages")
        self.period, self._processes = period, []

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory(prefix="pw")  # a socket's path must be short
        folder = Path(self._folder.name)
        homes = ("XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "PIPEWIRE_RUNTIME_DIR")
        self.variables = dict.fromkeys(homes, str(folder)) | {
            "PIPEWIRE_REMOTE": "pipewire-0",
            "PULSE_SERVER": f"unix:{folder}/pulse/native",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
            "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
            "JACK_DEFAULT_SERVER": folder.name,
            "JACK_NO_START_SERVER": "1",
        }
        factories = "spa-node-factory access link-factory session-manager"
        pulse = '{ name=libpipewire-module-protocol-pulse args={server.address=["unix:native"]} }'
        files = {
            "server.conf": _SERVER % {"period": self.period} + _modules(f"{_MODULES} {factories}"),
            "pulse.conf": _PULSE + _modules(_MODULES, pulse),
            # These two keep WirePlumber from real hardware.
            "wireplumber/main.lua.d/90-enable-all.lua": 'load_module("metadata") '
            "device_defaults.enable()",
            "wireplumber/bluetooth.lua.d/90-enable-all.lua": "",
        }
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        try:
            self._start("pipewire", "-c", folder / "server.conf")
            until((folder / "pipewire-0").exists)
            self._start("wireplumber")
            self._start("pipewire", "-c", folder / "pulse.conf")
            until(lambda: "default" in self.run("pw-dump") and (folder / "pulse/native").exists())
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in reversed(self._processes):
            process.kill()
            process.wait()
        self._folder.cleanup()

    @property
    def environment(self):
        return os.environ | self.variables

    @property
    def jack_environment(self):
        path = self.run("pw-jack", "printenv", "LD_LIBRARY_PATH").strip()
        return self.environment | {"LD_LIBRARY_PATH": path, "JACK_DEFAULT_SERVER": "pipewire-0"}

    def _start(self, *command):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._processes.append(subprocess.Popen(command, env=self.environment, **quiet))

    def run(self, *command):
        """The output of one of PipeWire's tools."""
        options = {"env": self.environment, "text": True, "timeout": PATIENCE_SECONDS}
        return subprocess.check_output(list(map(str, command)), **options)

    def add(self, name, side, channels, is_default=True):
        """A device. A sink's sound is at NAME:monitor_*, and a source plays NAME:input_*."""
        kind = {"sink": "Audio/Sink", "source": "Audio/Source/Virtual"}[side]
        properties = {"factory.name": "support.null-audio-sink", "node.name": name}
        properties |= {"media.class": kind, "audio.position": ",".join(channels)}
        self.run("pw-cli", "create-node", "adapter", json.dumps(properties | {"object.linger": 1}))
        until(lambda: self.run("pw-link", "-i").count(f"{name}:") == len(channels))
        if is_default:
            choice = json.dumps({"name": name})
            self.run(
                "pw-metadata", 0, f"default.configured.audio.{side}", choice, "Spa:String:JSON"
            )
            until(lambda: name in self.run("pw-metadata", 0, f"default.audio.{side}"))

    def connect(self, pairs):
        """Full names of ports, from and to."""
        for source, sink in pairs:
            self.run("pw-link", source, sink)

    def remove(self, name):
        self.run("pw-cli", "destroy", name)
        until(lambda: f"{name}:" not in self.run("pw-link", "-i"))

    def set_clock(self, key, value):
        """Such as "force-rate" or "force-quantum". A value of 0 undoes it."""
        self.run("pw-metadata", "-n", "settings", 0, f"clock.{key}", value)


def until(is_ready):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_ready():
        assert time.monotonic() < deadline, "the server never got there"
        time.sleep(0.02)
