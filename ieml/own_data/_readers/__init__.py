"""Reading users' own tables and recordings, as people save them. Start at ``_open.py``."""
