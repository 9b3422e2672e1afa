"""A centre and a spread that outliers do not move."""

import numpy as np

MAD_TO_SD = 1.4826  # a normal distribution's SD over its median absolute deviation


def median_and_sd(values: np.ndarray) -> tuple[float, float]:
    median = np.median(values)
    return float(median), float(MAD_TO_SD * np.median(np.abs(values - median)))
