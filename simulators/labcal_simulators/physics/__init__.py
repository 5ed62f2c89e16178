"""What the instruments move and measure."""
