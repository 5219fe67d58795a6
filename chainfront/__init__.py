"""chainfront."""
