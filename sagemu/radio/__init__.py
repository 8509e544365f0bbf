"""Antennas, path loss, shadowing, fading and the link budget. Importing it makes every model known by its name."""

from sagemu.core.models import import_all

import_all(__name__, __path__)
