"""The figures. Each is a function that returns a Chart, or None where it would say nothing."""
