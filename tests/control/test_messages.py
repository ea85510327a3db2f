"""The OSC server around a run that has not started, so with no audio."""

import math
import struct
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import rtfield
from rtfield.control.controls import Controls
from rtfield.control.endpoint import Endpoint
from rtfield.control.orientation import Orientation
from rtfield.control.osc.packets import Malformed, arguments_of, split
from rtfield.control.remote import Remote
from rtfield.control.web.access import TOKEN_VARIABLE, Access
from tests.support.osc import Sender, bundle, message

BANK = rtfield.FilterBank(np.ones((4, 1, 1)))
ANGLE = st.floats(-360, 360) | st.sampled_from([-180, -90, 0, 90, 180])
ANGLES = st.tuples(ANGLE, ANGLE, ANGLE)


def remote_for(osc="0", max_gain_db=None, invert_axes=None, **options):
    live = rtfield.Live(BANK, gain_db=-10, **options)
    controls = Controls(live._session, max_gain_db, live, [("only", BANK)])
    return Remote(controls, osc=osc, invert_axes=invert_axes)


def port_of(remote):
    return remote.osc.address.rpartition(":")[2]


@contextmanager
def listening(**options):
    with closing(remote_for(**options)) as remote, remote, Sender(port_of(remote)) as osc:
        yield osc, remote


@pytest.mark.parametrize(("limit", "most"), [(None, -10), (3, 3)])
def test_the_gain_never_passes_its_limit(limit, most):
    with listening(max_gain_db=limit) as (osc, _):
        assert [osc.ask("/rtfield/gain", db).gain_db for db in (-30, 50.0)] == [-30, most]


def test_bundles_are_obeyed_in_order_however_they_nest():
    gains = bundle(message("/rtfield/gain", -20), message("/rtfield/gain", -25.5))
    with listening() as (osc, _):
        osc.send(bundle(message("/rtfield/mute", 1.0), gains, message("/rtfield/status")))
        assert osc.answer()[2:4] == (-25.5, 1)


def test_junk_is_counted_said_once_and_changes_nothing(caplog):
    gain = message("/rtfield/gain", -50.0)
    endless = bundle() + struct.pack(">i", -4)
    malformed = [b"", b"\xff" * 9, gain[:-4], gain[:-1], bundle(gain)[:-1], endless]
    unknown = [message("/rtfield/*", 1), message("/\x1b[2J")]
    refused = [
        *(message("/rtfield/gain", *bad) for bad in ([math.nan], [-math.inf], [], [1, 2], ["-3"])),
        *(message("/rtfield/bank", bad) for bad in (0, 2, 1.5, "other.npz")),
        message("/rtfield/mute", 0.5),
        message("/rtfield/burst", 5),
        message("/ypr", 90, 0, 0),
    ]
    with listening() as (osc, remote):
        for datagram in malformed + unknown + refused:
            osc.send(datagram)
        assert osc.ask()[2:4] == (-10, 0)
    counts = {"malformed": 6, "unknown": 2, "refused": 12, "accepted": 1, "superseded": 0}
    assert remote.facts() == {"osc": counts, "bank": 1}
    said = "\n".join(caplog.messages)
    assert (said.count("/rtfield/gain"), said.count("rotation: live")) == (1, 1)
    assert "\x1b" not in said


def test_in_a_flood_the_newest_value_wins_and_a_lone_mute_is_kept():
    with closing(remote_for()) as remote, Sender(port_of(remote)) as osc:
        osc.send(message("/rtfield/mute", 1))
        osc.send(bundle(*(message("/rtfield/gain", -20 - n / 100) for n in range(2001))))
        with remote:
            assert osc.ask()[2:4] == (-40, 1)
    assert remote.osc.counts.superseded > 1900


@pytest.mark.parametrize("host", ["127.255.255.255", "239.255.77.1@127.0.0.1"])
def test_one_message_reaches_every_shard(host):
    with ExitStack() as stack:
        port = 0
        for outputs in ("1-2", "3-4"):
            remote = stack.enter_context(closing(remote_for(f"{host}:{port}", outputs=outputs)))
            port = port_of(stack.enter_context(remote))
        osc = stack.enter_context(Sender(port, host.partition("@")[0]))
        osc.send(message("/rtfield/gain", -33))
        answers = osc.ask("/rtfield/mute", 1), osc.answer()
    assert {(each.shard, *each[2:4]) for each in answers} == {("1-2", -33, 1), ("3-4", -33, 1)}


def test_it_listens_on_loopback_and_never_shares_a_port_where_one_run_would_miss_a_mute():
    with closing(remote_for()) as first:
        assert first.osc._socket.getsockname()[0] == "127.0.0.1"
        with pytest.raises(rtfield.InputError, match=r"in use.\n.*127.255.255.255"):
            remote_for(port_of(first))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"osc": text}, "HOST:]PORT") for text in ("", "nine", "70000", "-1", "::1:90", ":90")),
        ({"osc": "127.0.0.1@127.0.0.1:0"}, "only a group"),
        ({"max_gain_db": -11}, "--max-gain"),
        ({"max_gain_db": math.nan}, "--max-gain"),
        ({"invert_axes": "yaw,pich"}, "'pitch'"),
        ({"osc": None, "invert_axes": "yaw"}, "--osc"),
        ({"loop": True}, "--input-file"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(rtfield.InputError, match=words):
        remote_for(**options)


def test_banks_that_cannot_replace_each_other_are_refused_at_the_start():
    live, other = rtfield.Live(BANK), rtfield.FilterBank(np.ones((2, 1, 1)))
    with pytest.raises(rtfield.InputError, match=r"b\.npz: cannot take the place of a\.npz"):
        Controls(live._session, None, live, [("a.npz", BANK), ("b.npz", other)])


@given(st.binary(max_size=12), st.integers(0, 70), st.integers(0, 70))
def test_a_damaged_datagram_is_read_or_called_malformed(junk, start, stop):
    whole = bundle(message("/ypr", 1, 2.0, 3), bundle(message("/a")))
    try:
        read = [arguments_of(each) for _, each in split(whole[:start] + junk + whole[stop:])]
    except Malformed:
        return
    assert all(value is None or isinstance(value, int | float) for each in read for value in each)


@given(ANGLES, ANGLES, ANGLES, ANGLES)
def test_the_scene_stays_put_while_the_head_turns(scene, head, front, facing):
    def turn(angles):
        return Rotation.from_euler("ZYX", angles, degrees=True)

    # Each takes a direction in the room to the same direction as the ears have it.
    by_turned_head = (turn(facing) * turn(front).inv() * turn(head)).inv() * turn(scene)
    by_resting_head = turn(facing).inv() * turn(Orientation(scene, head, front, facing).heard)
    assert (by_resting_head * by_turned_head.inv()).magnitude() < 1e-6


def test_only_loopback_goes_without_a_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    assert Access.at(Endpoint.parse("8080", "--web")).admits("")
    first, second = (Access.at(Endpoint.parse("0.0.0.0:8080", "--web")) for _ in range(2))
    assert [first.admits(t) for t in (first.token, second.token, "", "é")] == [1, 0, 0, 0]
    monkeypatch.setenv(TOKEN_VARIABLE, "short")
    with pytest.raises(rtfield.InputError, match=TOKEN_VARIABLE):
        Access.at(Endpoint.parse("8080", "--web"))
