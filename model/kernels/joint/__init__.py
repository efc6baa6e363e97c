"""The arithmetic of the search for further peaks, which `model/search.py` chains."""
