"""Uplink connectivity of clustered users, directly and through aerial relays (Liu et al. 2024).

Each function takes the keys of `Settings`. Any number may be an array, and arrays broadcast together:

    g2s(clusters_per_km2=np.geomspace(0.1, 10, 50), access="collision")
"""

from sagemu.theory.uplink.settings import Settings
from sagemu.theory.uplink.theorems import a2s, best_relay_ratio, g2a, g2s, gas, overall, results

__all__ = ["Settings", "a2s", "best_relay_ratio", "g2a", "g2s", "gas", "overall", "results"]
