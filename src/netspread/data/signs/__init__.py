"""Signs that counts which could be read were misread."""
