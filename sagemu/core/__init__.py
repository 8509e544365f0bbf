"""What every layer shares: errors, durations, keyed randomness and the base of all models."""
