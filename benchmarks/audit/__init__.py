"""Checks of the privacy promise that are able to fail. docs/audit.md describes them."""
