"""The analysis process, which judges one cell while the daemon takes in the next."""
