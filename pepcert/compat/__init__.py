"""Layers that run other tools' scripts on pepcert."""
