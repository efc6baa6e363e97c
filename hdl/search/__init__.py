"""The hardware that searches a frame for further peaks."""
