"""What was released, and ways to show and keep it. Nothing here sees a training row."""
