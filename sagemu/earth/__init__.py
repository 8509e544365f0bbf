"""Time, frames, geodesy and place names."""
