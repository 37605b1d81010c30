"""Model files and C export; `ieml` exports the public names."""
