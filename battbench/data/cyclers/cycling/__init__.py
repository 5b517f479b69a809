"""Step 4: `Table` -> `Part`, by the stages of `series` or `capacities`; then parts -> cycles."""
