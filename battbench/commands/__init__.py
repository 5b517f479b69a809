"""The subcommands of `battbench`, one file each. Each imports what it needs when it runs."""
