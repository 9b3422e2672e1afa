"""Each feature's marginal effect on the response, by regression or in a mixed model."""
