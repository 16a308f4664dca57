"""What the methods share: subspaces, smoothing, beams, likelihoods and their searches."""
