"""Placements and trajectories. Importing the package makes every model known by its name."""

from sagemu.core.models import import_all

import_all(__name__, __path__)
