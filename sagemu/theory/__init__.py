"""The closed forms. Nothing here imports the engine."""
