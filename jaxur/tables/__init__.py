"""Tables for a paper: what they hold, and the formats that they are saved in."""
