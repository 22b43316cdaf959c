"""Having a board play a history of a count, and checking what it played."""
