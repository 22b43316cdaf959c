"""Driving a board, real or virtual: deploying, recording, replaying and playing."""
