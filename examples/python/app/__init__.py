"""A small application that keeps teams. It knows nothing of sqlsnap."""
