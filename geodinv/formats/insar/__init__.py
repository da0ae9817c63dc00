"""InSAR: tables of points, their covariances, and the processors' products."""
