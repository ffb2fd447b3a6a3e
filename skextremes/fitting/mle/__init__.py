"""Maximum likelihood: the kernel, its sums over a sample, and the terms added to them."""
