"""A small panel of features that predicts the response, with stand-ins for each."""
