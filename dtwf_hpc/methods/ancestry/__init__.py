"""The number of the sample's ancestors over time, and their mergers, under the DTWF."""
