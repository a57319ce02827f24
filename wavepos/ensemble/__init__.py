"""The default fit: short runs on many bases, pooled point by point."""
