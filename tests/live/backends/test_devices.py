import pytest

from rtfield import DeviceError, InputError
from rtfield.live.backends.devices import Device, channel_counts, choose
from rtfield.live.backends.listing import told_apart

DEVICES = [
    Device(0, "MADIface USB (hw:2,0)", "ALSA", 64, 64, 48000),
    Device(1, "Scarlett", "ALSA", 18, 20, 48000),
    Device(2, "Scarlett", "OSS", 2, 2, 48000),
    Device(3, "system", "JACK Audio Connection Kit", 8, 5, 48000, default_for=("input", "output")),
    Device(4, "system monitor", "JACK Audio Connection Kit", 2, 0, 48000),
]


@pytest.mark.parametrize(
    ("name", "index"), [("madi", 0), ("Scarlett, OSS", 2), ("System", 3), ("monitor", 4), (None, 3)]
)
def test_a_label_a_name_or_a_part_of_one_chooses_a_device(name, index):
    assert choose(DEVICES, name, "input").index == index


WINDOWS = [
    Device(0, "Speakers (Big Array, rear)", "MME", 0, 2, 44100),
    Device(1, "Speakers (Big Array, rear)", "Windows WASAPI", 0, 8, 48000),
    Device(2, "Array", "ASIO", 8, 8, 48000),
    Device(3, "Big Array", "ASIO", 8, 8, 48000),
    Device(4, "Big Array", "ASIO", 8, 8, 48000),
]


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("speakers, wasapi", 1),
        ("Speakers (Big Array, rear), MME", 0),
        ("Array, asio", 2),
        ("array", 2),
        ("Big Array #2,ASIO", 4),
    ],
)
def test_a_part_of_a_host_api_may_follow_the_name(name, index):
    assert choose(told_apart(WINDOWS), name, "output").index == index


def test_every_label_chooses_its_own_device():
    for listed in (DEVICES, told_apart(WINDOWS)):
        assert [choose(listed, device.label, "output") for device in listed] == listed


def test_a_name_that_fits_two_devices_is_refused_with_both_labels():
    with pytest.raises(InputError, match="Scarlett, ALSA\n  Scarlett, OSS"):
        choose(DEVICES, "Scarlett", "input")


def test_of_two_devices_that_fit_a_name_the_one_with_that_side_is_taken():
    assert choose(DEVICES, "sys", "output").index == 3


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'system'"):
        choose(DEVICES, "sistem", "input")


@pytest.mark.parametrize("name", ["2", "", " "])
def test_a_number_or_an_empty_name_chooses_nothing(name):
    with pytest.raises(InputError, match="No audio device is named"):
        choose(DEVICES[:1], name, "input")


def test_without_a_default_the_device_must_be_named():
    with pytest.raises(InputError, match="--device"):
        choose(DEVICES[:3], None, "input")


def test_having_no_devices_is_a_device_fault():
    with pytest.raises(DeviceError, match="no audio devices"):
        choose([], None, "input")


def test_outputs_are_opened_in_pairs_as_far_as_the_device_goes():
    card = Device(0, "Card (hw:0,0)", "ALSA", 8, 5, 48000)
    assert channel_counts(card, card, [1, 7], [3]) == (7, 4)
    assert channel_counts(None, card, [1], [5]) == (0, 5)


def test_a_shortfall_names_the_side_the_need_and_the_offer():
    with pytest.raises(InputError) as refusal:
        channel_counts(DEVICES[3], DEVICES[3], range(1, 10), [1, 6])
    assert "needs 9 inputs, and 'system' has 8 inputs" in str(refusal.value)
    assert "needs 2 outputs, up to channel 6, and 'system' has 5 outputs" in str(refusal.value)
