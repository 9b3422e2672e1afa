"""The scikit-learn estimators, and `read_screen`."""
