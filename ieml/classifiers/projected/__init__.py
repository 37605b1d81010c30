"""Projected IEML: its geometry, its search and its kernels."""
