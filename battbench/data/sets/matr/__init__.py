"""The MATR cells: the public extracts and the official files."""
