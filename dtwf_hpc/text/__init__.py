"""Decoding, numbers, tables and messages, for every reader of users' files."""
