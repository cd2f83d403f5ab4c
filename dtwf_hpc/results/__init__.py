"""Requests and the results that answer them."""
