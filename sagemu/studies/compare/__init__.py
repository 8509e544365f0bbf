"""Handover policies side by side on the same random worlds, and beside the best that could be done."""
