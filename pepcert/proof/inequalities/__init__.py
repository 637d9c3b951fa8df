"""One inequality for all values of some symbols: its check, its file and its wording."""
