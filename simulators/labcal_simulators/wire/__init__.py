"""Loopback servers that carry the instruments' bytes."""
