"""L-moments and probability-weighted moments."""
