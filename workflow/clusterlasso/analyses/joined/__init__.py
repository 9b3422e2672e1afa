"""What crosses analyses: the models compared, the ranking, and the page's sections."""
