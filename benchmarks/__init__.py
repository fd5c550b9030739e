"""Speed and size, each beside a peer or a stated baseline measured in the same run."""
