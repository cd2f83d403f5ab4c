"""What the methods share: steps, masses, tails, banded chains and the compiler."""
