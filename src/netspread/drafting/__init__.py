"""From a user's files to a first config. What the files do not decide is left open, never guessed."""
