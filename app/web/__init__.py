"""What all routes share: the strict request boundary, problem replies and dependencies."""
