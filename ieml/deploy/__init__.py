"""Model files, live streams and C export; `ieml` exports the public names."""
