"""Models as JSON.

Files of version 1 must load for ever: add classes and optional entries, but change no old one.
"""
