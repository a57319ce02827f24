"""The user's verbs and their result."""
