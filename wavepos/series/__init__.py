"""Checked values on their positions."""
