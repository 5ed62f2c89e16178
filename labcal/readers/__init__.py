"""Files that people and other systems wrote."""
