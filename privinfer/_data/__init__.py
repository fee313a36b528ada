"""Tables and values to bounded values: declarations and readers."""
