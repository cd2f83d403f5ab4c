description: An island, settled 400 generations ago, that still gets migrants from the mainland.
time_units: generations
demes:
  - name: mainland
    epochs:
      - {start_size: 10000}
  - name: island
    ancestors: [mainland]
    start_time: 400
    epochs:
      - {start_size: 500, end_size: 20000}
migrations:
  - {source: mainland, dest: island, rate: 5e-4}
