"""Result tables and their `Answer` in; words, figures and the HTML page out. Nothing is decided here."""
