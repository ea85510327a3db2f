import pytest

from rtfield.bank.channels import parse_channels
from rtfield.errors import InputError


@pytest.mark.parametrize(
    ("text", "channels"),
    [("7", (7,)), ("1-3,41-42", (1, 2, 3, 41, 42)), (" 4 - 2 , 9", (4, 3, 2, 9)), ("1–2", (1, 2))],
)
def test_channels_come_in_the_order_written(text, channels):
    assert parse_channels(text) == channels


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0-7", "channel 0 is outside"),
        ("1-999999999", "is outside 1 to 65535"),
        ("1-4,4", "channel 4 is listed twice"),
        ("1,,2", "not a channel"),
        ("1 2", "not a channel"),
        ("1.5", "not a channel"),
        ("-3", "not a channel"),
        ("", "not a channel"),
    ],
)
def test_a_bad_list_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=words):
        parse_channels(text)
