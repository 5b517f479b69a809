"""An engineer's questions of a test, a file for each. They know nothing of pages or commands."""
