"""The boards: what each asks, running their rows, and the tables made from their predictions."""
