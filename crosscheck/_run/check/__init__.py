"""Checking what a run writes, and saying exactly what each check covered."""
