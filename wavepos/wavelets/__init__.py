"""The transform W, its tables and its choice."""
