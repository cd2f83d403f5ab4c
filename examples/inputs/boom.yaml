description: 10,000 diploids who grew to 250,000 over the last 200 generations.
time_units: generations
demes:
  - name: people
    epochs:
      - {start_size: 10000, end_time: 200}
      - {start_size: 10000, end_size: 250000}
