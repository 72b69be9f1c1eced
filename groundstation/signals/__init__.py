"""A flight as named curves, and all the arithmetic that the window needs. There is no Qt here."""
