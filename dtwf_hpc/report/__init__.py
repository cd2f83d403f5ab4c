"""Tables, exports and plots of results."""
