"""What can be computed about an epidemic without simulating it."""
