"""Searching over which sites to open."""
