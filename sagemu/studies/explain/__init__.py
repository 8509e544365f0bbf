"""One terminal in one slot of a run, found by running the scenario again up to there."""
