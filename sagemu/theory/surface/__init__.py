"""Reflecting surfaces on a facade, a UAV, a HAPS or a satellite (Alfattani et al. 2021)."""

from sagemu.theory.surface.budgets import results
from sagemu.theory.surface.settings import Settings

__all__ = ["Settings", "results"]
