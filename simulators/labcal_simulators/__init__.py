"""Simulated instruments in one physical world, served on loopback."""
