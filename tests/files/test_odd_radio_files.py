"""Patterns, logs and lists of sites that are damaged, or easy to misread."""

import numpy as np
import pytest
from files.made import table, written

from sagemu import InputError, SagemuWarning
from sagemu.files.fixes import Hints
from sagemu.files.levels import read_levels
from sagemu.files.patterns import read_pattern
from sagemu.files.sites import read_sites

pytestmark = pytest.mark.filterwarnings("error::sagemu.SagemuWarning")
CUTS = "HORIZONTAL 1\n0 0\nVERTICAL 1\n0 0\n"
PADDING = "," * 300_000
"""A search that tries each way of splitting this would not end."""


@pytest.mark.parametrize("line", [f"GAIN {PADDING}x", f"GAIN 1{PADDING}x", f"HORIZONTAL{PADDING}x"], ids=range(3))
def test_a_line_of_many_delimiters_is_refused_at_once(tmp_path, line):
    with pytest.raises(InputError):
        read_pattern(written(tmp_path, f"{line}\n{CUTS.replace('HORIZONTAL 1', '')}"))


def test_a_gain_that_no_antenna_has_is_skipped(tmp_path):
    with pytest.warns(SagemuWarning, match="line 3: the gain is 155 dB.*skipped"):
        pattern = read_pattern(written(tmp_path, table([(-90, 1), (0, 155), (90, 3)], "elevation_deg,gain_dbi")))
    assert pattern.gain_dbi.max() == 3


def test_elevations_in_radians_are_pointed_out(tmp_path):
    with pytest.warns(SagemuWarning, match=r"only from -1\.57° to 1\.57° of elevation.*in degrees"):
        read_pattern(written(tmp_path, table([(-1.57, -9), (0, 8), (1.57, -9)], "elevation,gain_dbi")))


def test_a_table_of_endless_elevations_is_refused(tmp_path):
    rows = [(elevation, 1) for elevation in np.linspace(-90, 90, 20_001)]
    with pytest.raises(InputError, match="over 20,000 elevations"):
        read_pattern(written(tmp_path, table(rows, "elevation_deg,gain_dbi")))


def test_the_columns_that_a_message_lists_are_cut_short(tmp_path):
    with pytest.raises(InputError, match="no received level") as error:
        read_levels(
            written(tmp_path, table([(48, 11, 5, 1), (48, 12, 6, 1)], f"lat,lon,height_m,{'x' * 9000}")), Hints()
        )
    assert len(str(error.value)) < 500


SITES = [("A", 6.5, 3.25, 30), ("B", 6.6, 3.35, 20), ("C", 6.4, 3.6, 40)]


@pytest.mark.parametrize("last", [("Total", 19.5, 10.2, 90), ("Summe:", 19.5, 10.2, ""), ("Average", 6.5, 3.4, 30)])
def test_a_row_of_totals_is_no_site(tmp_path, last):
    with pytest.warns(SagemuWarning, match="line 5: .* of the rows above.*skipped"):
        sites = read_sites(written(tmp_path, table([*SITES, last], "name,lat,lon,height_m")))
    assert [site.name for site in sites] == ["A", "B", "C"]


@pytest.mark.parametrize("last", [("Total", 6.5, 3.4, 30), ("Middle", 6.5, 3.4, 30), ("D", 19.5, 10.2, 30)])
def test_neither_a_name_nor_a_place_alone_makes_one(tmp_path, last):
    assert len(read_sites(written(tmp_path, table([*SITES, last], "name,lat,lon,height_m")))) == 4
