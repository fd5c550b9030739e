"""Keys, their roles, and what a service with no keys will answer."""
