"""Rankings, chosen runs and the verdict, as data."""
