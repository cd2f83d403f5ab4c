description: A first guess at boom.yaml, with every number wrong.
time_units: generations
demes:
  - name: people
    epochs:
      - {start_size: 6000, end_time: 500}
      - {start_size: 6000, end_size: 60000}
