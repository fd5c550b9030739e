"""What every vector autoregression needs, however it is estimated."""
