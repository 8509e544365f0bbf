"""Random placements, as distributions."""

import numpy as np
import pytest
from scipy import stats

from sagemu.core import keyed
from sagemu.motion.placement import Clusters, Ground, Layout, Poisson

EARTH_M, RISK = 6_371_000, 1e-4


def placed(placement, seed=0, centres_m=()):
    layouts = {"centres": Layout(np.reshape(centres_m, (-1, 2)))}
    return placement.layout(Ground(None, keyed.generator(keyed.key_of(seed)), layouts))


def assert_poisson(counts, mean):
    assert np.mean(counts) == pytest.approx(mean, abs=4 * np.sqrt(mean / len(counts)))
    assert np.var(counts) == pytest.approx(mean, rel=4 * np.sqrt((2 + 1 / mean) / len(counts)))


def assert_even_over_cap(points_m, radius_m):
    share = (1 - np.cos(np.hypot(*points_m.T) / EARTH_M)) / (1 - np.cos(radius_m / EARTH_M))
    turn = np.arctan2(*points_m.T) / (2 * np.pi) % 1
    assert share.max() <= 1 + 1e-6
    assert stats.chisquare(np.histogram2d(share, turn, 6, [[0, 1 + 1e-6], [0, 1]])[0].ravel()).pvalue > RISK


@pytest.mark.parametrize(("radius_m", "mean"), [(1000, 0.4), (3000, 12), (15e6, 12)])
def test_a_poisson_field_is_even_on_the_sphere_with_poisson_counts(radius_m, mean):
    area_km2 = 2e-6 * np.pi * EARTH_M**2 * (1 - np.cos(radius_m / EARTH_M))
    field = Poisson(radius_m=radius_m, density_per_km2=mean / area_km2)
    layouts = [placed(field, seed).east_north_m for seed in range(2000)]
    assert_poisson([len(points_m) for points_m in layouts], mean)
    assert_even_over_cap(np.concatenate(layouts), radius_m)
    east, west = zip(*(((each[:, 0] > 0).sum(), (each[:, 0] < 0).sum()) for each in layouts), strict=True)
    assert stats.pearsonr(east, west).pvalue > RISK


def test_a_fixed_count_is_exact_and_even():
    points_m = placed(Poisson(radius_m=5e6, count=5000)).east_north_m
    assert len(points_m) == 5000
    assert_even_over_cap(points_m, 5e6)


def test_clusters_are_even_about_their_centres_with_poisson_counts():
    centres_m = np.random.default_rng(0).uniform(-1e4, 1e4, (3000, 2))
    layout = placed(Clusters(around="centres", radius_m=500, density_per_km2=8), centres_m=centres_m)
    assert_poisson(np.bincount(layout.parent, minlength=3000), 8 * np.pi * 0.25)
    assert_even_over_cap(layout.east_north_m - centres_m[layout.parent], 500)


def test_the_typical_member_is_added_to_the_others():
    field = {"radius_m": 2000, "density_per_km2": 1}
    without, added = (placed(Poisson(**field, one_at_site=one)).east_north_m for one in (False, True))
    assert added.tolist() == [[0, 0], *without.tolist()]
    without, added = (
        np.bincount(placed(Clusters(around="centres", **field, one_more_in_first=one), centres_m=added).parent)
        for one in (False, True)
    )
    assert (added - without).tolist() == [1] + [0] * (len(added) - 1)


def test_a_wider_field_keeps_every_member_and_cluster():
    narrow, wide = (placed(Poisson(radius_m=radius_m, density_per_km2=1)).east_north_m for radius_m in (2000, 9000))
    assert narrow == pytest.approx(wide[np.hypot(*wide.T) < 2000])
    clusters = Clusters(around="centres", radius_m=500, density_per_km2=8)
    few, many = (placed(clusters, centres_m=centres_m).east_north_m for centres_m in (narrow, wide))
    assert few == pytest.approx(many[: len(few)])


def test_empty_fields_are_empty():
    assert placed(Poisson(radius_m=2000, density_per_km2=0)).east_north_m.shape == (0, 2)
    assert placed(Clusters(around="centres", radius_m=500, count=3)).east_north_m.shape == (0, 2)
