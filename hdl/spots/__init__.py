"""The hardware that finds spots in video."""
