"""Flat IEML, its search, and the search for a quantization step around it."""
