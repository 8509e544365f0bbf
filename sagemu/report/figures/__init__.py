"""A run's figures for papers. Each reads the run in batches, so a long run needs no more memory than a short one."""
