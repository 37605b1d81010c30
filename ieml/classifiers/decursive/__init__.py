"""Decursive IEML: the series, the tree, its rules and its search."""
