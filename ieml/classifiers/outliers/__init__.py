"""Class-wise outlier removal in front of a classifier."""
