"""What was released, tests on it, and its file. Nothing here sees a training row."""
