"""What the methods on a shaker share. They differ in their `Reference`."""
