"""Common factors in a panel, and the tests of Bai and Ng (2004)."""
