"""ISCE 2: its geocoded images, and the XML files of the run that made them."""
