"""Where cells come from: sources, readers, cleaning, downloads and the store."""
