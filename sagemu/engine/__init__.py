"""SimPy processes and the slot kernel."""
