"""Hooks for building the manual as a site: see mkdocs.yml."""
