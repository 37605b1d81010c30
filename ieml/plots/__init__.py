"""Figures of the notebooks: one module for each family, and one shared style."""
