"""Small things that every layer uses: files, the cache, tables and specs."""
