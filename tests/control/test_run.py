"""One real run on a JACK server, steered by liblo's oscsend and from Chromium.

First-order Ambisonics goes to six loudspeakers on the axes, so the loudest tells the direction.
"""

import http.client
import re
import shutil
import signal
import time
from contextlib import closing
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import rtfield
from tests.support.jack_room import Room, jack_server, playing
from tests.support.jack_server import PATIENCE_SECONDS
from tests.support.osc import Sender
from tests.support.requirements import require
from tests.support.signals import noise

pytestmark = pytest.mark.jack
expect.set_options(timeout=1000 * PATIENCE_SECONDS)

RATE, PERIOD, TOKEN = 16000, 512, "a-token-for-tests"
AXES = {
    **{"front": (1, 0, 0), "left": (0, 1, 0), "back": (-1, 0, 0), "right": (0, -1, 0)},
    **{"up": (0, 0, 1), "down": (0, 0, -1)},
}
RECIPE = {
    "sample_rate": RATE,
    "microphones": {"ambisonics": {"order": 1}},
    "rotation": "live",
    "method": "kernel",
}
HOSTILE = "<img src=x onerror=alert(1)>.npz"
HALF = "0.7071"  # the cosine and the sine of half a right angle


def sound_from(side, periods=4):
    x, y, z = AXES[side]
    return noise(periods * PERIOD, 1) / 500 * [1, y, z, x]


@pytest.fixture(scope="module")
def room():
    require(shutil.which("oscsend"), "oscsend is missing (apt install liblo-tools)")
    with jack_server(sample_rate=RATE, period=PERIOD) as server, Room(server, 4, 6) as room:
        yield room


@pytest.fixture(scope="module")
def started(room, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    loudspeakers = {"positions": (1.5 * np.array(list(AXES.values()))).tolist()}
    rtfield.design(RECIPE | {"loudspeakers": loudspeakers}).save(folder / "dome.npz")
    rtfield.FilterBank(np.eye(6, 4, -5)[..., None], RATE).save(folder / HOSTILE)  # all goes down
    options = HOSTILE, "--osc", 0, "--web", 0, "--max-gain", 6
    environment = room.server.environment | {"RTFIELD_WEB_TOKEN": TOKEN}
    with (
        playing(room.server, "dome.npz", "room", *options, cwd=folder, env=environment) as run,
        Sender.to(run) as osc,
    ):
        url = run.await_line("Page: ").split()[1]
        yield SimpleNamespace(osc=osc, url=url, process=run.process)


@pytest.fixture
def run(started):
    for first in (("/ypr", 0, 0, 0), ("/rtfield/head/recenter",), ("/rtfield/scene/ypr", 0, 0, 0)):
        started.osc.ask(*first)
    return started


def loudest(room, side):
    return list(AXES)[room.play(sound_from(side))[2 * PERIOD :].std(axis=0).argmax()]


def await_that(holds):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def _turns(ypr, quaternion, heard):
    """A right angle about each axis. `heard` is where the front, the front and the left go."""
    angles, parts = ("90 0 0", "0 90 0", "0 0 90"), (f"0 0 {HALF}", f"0 {HALF} 0", f"{HALF} 0 0")
    lines = [f"{ypr} fff {each}" for each in angles]
    lines += [f"{quaternion} ffff {HALF} {each}" for each in parts if quaternion]
    return zip(lines, ("front", "front", "left") * 2, heard.split() * 2, strict=False)


@pytest.mark.parametrize(
    ("line", "source", "heard"),
    [
        *_turns("/rtfield/head/ypr", "/rtfield/head/quaternion", "right up down"),
        *_turns("/rtfield/scene/ypr", "/rtfield/scene/quaternion", "left down up"),
        *_turns("/ypr", "/quaternion", "right up down"),
        *_turns("/SceneRotator/ypr", "/SceneRotator/quaternions", "left down up"),
        *_turns("/adm/lis/ypr", None, "right down down"),
        ("/rtfield/head/ypr iii -90 0 0", "front", "left"),
        ("/rtfield/scene/ypr ddd 90 0 90", "up", "front"),  # the roll is about the new x
        ("/yaw f 90", "front", "right"),
        ("/SceneRotator/roll i 90", "left", "up"),
    ],
)
def test_each_axis_of_each_profile_turns_the_sound_the_right_way(room, run, line, source, heard):
    run.osc.oscsend(line)
    assert loudest(room, source) == heard


def test_recentring_makes_the_present_direction_the_front(room, run):
    run.osc.oscsend("/ypr fff 90 0 0")
    run.osc.oscsend("/rtfield/head/recenter")
    assert loudest(room, "front") == "front"
    run.osc.oscsend("/ypr fff 90 90 0")
    assert loudest(room, "front") == "up"


def test_gain_and_mute_reach_the_loudspeakers(room, run):
    def level_after(line):
        run.osc.oscsend(line)
        return room.play(sound_from("front", 6))[4 * PERIOD :].std()

    lines = "/rtfield/gain f 40", "/rtfield/mute T", "/rtfield/mute F", "/rtfield/gain i 0"
    raised, muted, unmuted, plain = map(level_after, lines)
    assert 20 * np.log10([raised / plain, unmuted / plain]) == pytest.approx([6, 6], abs=0.1)
    assert muted == 0


def test_a_head_turned_left_hears_the_front_on_its_right_and_an_axis_inverts(room, tmp_path):
    """This listener faces +y, so the room's left is their front."""
    rtfield.design(RECIPE | {"headphones": {"facing": [0, 1, 0]}}).save(
        bank := tmp_path / "ears.npz"
    )
    with (
        Room(room.server, 4, 2, "head") as head,
        playing(room.server, bank, "head", "--osc", 0, "--invert-axes", "roll") as run,
        Sender.to(run) as osc,
    ):

        def right_over_left_db(line, source):
            osc.oscsend(line)
            left, right = head.play(sound_from(source))[2 * PERIOD :].std(axis=0)
            return 20 * np.log10(right / left)

        assert abs(right_over_left_db("/rtfield/head/ypr fff 0 0 0", "left")) < 1
        assert right_over_left_db("/rtfield/head/ypr fff 90 0 0", "left") > 4
        assert right_over_left_db("/rtfield/head/ypr fff -90 0 0", "left") < -4
        # As sent, these would lower the right ear.
        assert right_over_left_db("/ypr fff 0 0 90", "up") > 4
        assert right_over_left_db(f"/quaternion ffff {HALF} {HALF} 0 0", "up") > 4


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        (f"/socket?token={TOKEN}", {}, 101),
        (f"/?token={TOKEN}", {"Host": "localhost:1234"}, 200),  # as through a tunnel
        ("/", {}, 403),
        ("/socket?token=wrong", {}, 403),
        (f"/socket?token={TOKEN}", {"Origin": "http://other.example"}, 403),
        (f"/socket?token={TOKEN}", {"Origin": "http://127.0.0.1:1"}, 403),
        (f"/socket?token={TOKEN}", {"Origin": "null"}, 403),
        (f"/socket?token={TOKEN}", {"Host": "a.example", "Origin": "http://a.example"}, 403),
        (f"/state.py?token={TOKEN}", {}, 404),
    ],
)
def test_the_page_is_only_for_its_own_origin_and_token(started, path, headers, status):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    with closing(http.client.HTTPConnection(urlsplit(started.url).netloc)) as connection:
        connection.request("GET", path, headers=headers | (upgrade if "socket" in path else {}))
        answer = connection.getresponse()
    assert answer.status == status
    assert status != 200 or "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]


@pytest.fixture(scope="module")
def page(started):
    require(shutil.which("chromium"), "chromium is missing")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1024, "height": 768}, has_touch=True)
        faults, requests = [], []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog))
        page.on("request", lambda request: requests.append(urlsplit(request.url).netloc))
        page.goto(started.url)
        expect(page.locator("#state")).to_have_text("Playing")
        yield page
        browser.close()
    assert (faults, set(requests)) == ([], {urlsplit(started.url).netloc})


@pytest.mark.parametrize("size", [(360, 740), (768, 1024), (1024, 768)], ids=str)
def test_the_page_fits_and_keeps_a_large_mute_in_view(page, size):
    page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
    assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
    page.locator("#footer").scroll_into_view_if_needed()
    box = page.locator("#mute").bounding_box()
    page.evaluate("scrollTo(0, 0)")  # or the top bar would cover what later tests touch
    assert box["y"] >= 0
    assert min(box["width"], box["height"]) > 70


def test_the_page_shows_where_the_sound_is_and_turns_it(room, run, page):
    room.begin(sound_from("left"), loops=10_000)
    try:
        expect(page.locator("#direction")).to_have_text(_about(90, "left"))
        page.locator("#yaw").fill("-150")
        expect(page.locator("#direction")).to_have_text(_about(60, "right"))
        glow = page.locator("#sources circle").evaluate_all(
            "all => all.map(each => each.cx.baseVal.value)"
        )
        assert glow == pytest.approx([0.39 * np.sin(np.radians(60))], abs=0.03)
        heights = "all => all.map(each => parseInt(each.style.getPropertyValue('--height')))"
        await_that(lambda: np.argmax(page.locator("#outputs *").evaluate_all(heights)) == 3)
    finally:
        room.interrupt()


def _about(degrees, side):
    near = "|".join(map(str, range(degrees - 4, degrees + 5)))
    return re.compile(f"^Sound from ({near})° {side}$")


def test_a_touched_loudspeaker_plays_a_burst_unless_it_is_muted(room, run, page):
    def heard_after_touching(channel):
        room.begin(np.zeros((PERIOD, 4)), loops=10_000)
        before = page.evaluate("now.seconds")
        page.locator(f"[data-channel='{channel}']").tap()
        await_that(lambda: page.evaluate("now.seconds") > before + 0.3)
        before = page.evaluate("now.seconds")
        await_that(lambda: page.evaluate("now.seconds") > before + 0.6)
        return np.sum(room.interrupt() ** 2, axis=0) / (0.2 * RATE)

    room.play(np.zeros((4 * PERIOD, 4)))
    assert heard_after_touching(2) == pytest.approx([0, 1e-4, 0, 0, 0, 0], abs=2e-6)
    page.locator("#mute").tap()
    expect(page.locator("#state")).to_have_text("Muted by an operator.")
    assert not heard_after_touching(4).any()
    page.locator("#mute").tap()
    expect(page.locator("#state")).to_have_text("Playing")


def test_the_page_and_osc_share_the_gain_and_its_limit(run, page):
    run.osc.ask("/rtfield/gain", -12)
    expect(page.locator("#gain")).to_have_value("-12")
    page.evaluate("send('/rtfield/gain', 'junk'); socket.send('{'); send('/rtfield/gain', 59)")
    expect(page.locator("#gain-value")).to_have_text("6.0 dB, the most allowed")
    page.locator("#quieter").tap()
    run.osc.until(lambda status: status.gain_db == 5)
    run.osc.ask("/rtfield/gain", 0)


def test_banks_are_named_as_text_and_the_head_is_followed_through_a_swap(room, run, page):
    buttons = page.locator("#banks button")
    assert buttons.all_text_contents() == ["dome.npz", HOSTILE]
    buttons.nth(1).tap()
    expect(buttons.nth(1)).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#notices")).to_contain_text(HOSTILE)
    expect(page.locator("#rotation")).to_be_hidden()
    run.osc.oscsend("/ypr fff 90 0 0")
    assert loudest(room, "front") == "down"
    run.osc.oscsend("/rtfield/bank i 1")
    expect(buttons.nth(0)).to_have_attribute("aria-pressed", "true")
    assert loudest(room, "front") == "right"
    assert page.locator("img").count() == 0


def test_the_page_says_when_the_run_falls_silent_and_then_comes_back(run, page):
    run.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("#state")).to_contain_text("Connection lost")
        expect(page.locator("#mute")).to_be_disabled()
    finally:
        run.process.send_signal(signal.SIGCONT)
    expect(page.locator("#state")).to_have_text("Playing")
    expect(page.locator("#mute")).to_be_enabled()
