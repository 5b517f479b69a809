"""All that touches Lightning."""
