"""Result tables in; figures, the answer and the HTML page out."""
