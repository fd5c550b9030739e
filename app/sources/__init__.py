"""Where data come from: the agencies, as an admin has configured them."""
