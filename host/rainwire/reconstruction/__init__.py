"""From a rainflow count back to a load history with exactly that count."""
