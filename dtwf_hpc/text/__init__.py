"""Decoding, numbers and messages, for every reader of users' files."""
