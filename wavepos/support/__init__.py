"""One small service a file."""
