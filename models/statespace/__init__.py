"""The linear Gaussian state-space core: filter, smoother and simulation smoother."""
