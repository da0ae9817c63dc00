"""What a careful colleague would ask of a study and of its result. docs/reference/review.md lists it all."""
