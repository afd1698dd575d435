"""Templates and their placeholders."""
