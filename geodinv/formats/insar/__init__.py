"""InSAR: tables of points, their covariances, the processors' products, and masks and traces."""
