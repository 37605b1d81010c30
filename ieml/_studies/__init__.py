"""The experiments behind each notebook. Private: they change with the notebooks."""
