"""From images to spots, on the host."""
