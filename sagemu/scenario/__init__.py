"""The scenario schema and its reader."""
