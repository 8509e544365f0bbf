import pytest

from sagemu import InputError
from sagemu.core.ranges import grid, parse_axes, parse_values


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("5", [5]),
        ("1, 2.5,collision", [1, 2.5, "collision"]),
        ("1:5:2", [1, 3, 5]),
        ("1:6:2", [1, 3, 5]),
        ("0:0.3:0.1", [0.0, 0.1, 0.2, 0.3]),
        ("-2:-6:2", [-2, -4, -6]),
        ("3:1:-1", [3, 2, 1]),
        ("1:2:1,10", [1, 2, 10]),
        ("0.01:10:log4", [0.01, 0.1, 1.0, 10.0]),
        ("1e-3:1e-1:log3", [0.001, 0.01, 0.1]),
        ("10:1000:log5", [10, 32, 100, 316, 1000]),
        ("1.0:10:log3", [1.0, 3.162, 10.0]),
        ("0:1s:500ms", ["0s", "500ms", "1s"]),
        ("10ms:1s:log3", ["10ms", "100ms", "1s"]),
        ("53:1584/72/17,87:648/18/1", ["53:1584/72/17", "87:648/18/1"]),
        ('"51.5,-0.1",Paris', ["51.5,-0.1", "Paris"]),
        ("[1,2],{a=1,b=2}", [[1, 2], {"a": 1, "b": 2}]),
    ],
)
def test_values_and_their_types(text, values):
    assert [(value, type(value)) for value in parse_values(text)] == [(value, type(value)) for value in values]


def test_a_time_is_not_a_range():
    assert [time.hour for time in parse_values("2025-12-11T04:00:00Z,2025-12-11T05:00:00Z")] == [4, 5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1:5", "not a range"),
        ("1:5:x", "not a range"),
        ("1:5:1:1", "not a range"),
        ("1:5:0", "step of zero"),
        ("1:5:-1", "steps away"),
        ("0:1:log5", "above zero"),
        ("1:5s:1s", "mixes numbers and durations"),
        ("0:1:1e-9", "1,000,000,001 values"),
        ("1,,2", "empty item"),
    ],
)
def test_bad_ranges_name_the_key_and_the_cause(text, cause):
    with pytest.raises(InputError, match=f"^m: .*{cause}"):
        parse_axes([f"m={text}"])


def test_a_grid_has_every_combination_up_to_a_limit():
    assert [tuple(point.values()) for point in grid({"a": [1, 2], "b": "xy"})] == [
        (1, "x"),
        (1, "y"),
        (2, "x"),
        (2, "y"),
    ]
    with pytest.raises(InputError, match="1,000,000 points"):
        grid({"a": range(1000), "b": range(1000)})
