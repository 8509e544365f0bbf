"""The release, and the format of the files it stores."""

__version__ = "0.1.0"

FORMAT = 1
"""The newest format of scenario files, run folders and sweep results that this release opens."""
