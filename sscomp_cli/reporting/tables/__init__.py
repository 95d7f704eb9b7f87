"""An experiment's tables and notes, and the formats that they are written in."""
