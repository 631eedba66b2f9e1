duration: 150 frames
terminals:
  count: 60
  queue: newest
  retries: 1
  traffic: {load: 0.9}
  policy: {name: hooks.py:Learner, weak_db: -4}
channel: {esn0_db: 10, spread_db: 2}
receiver: {model: sinr, threshold_db: 2, cancellation: hard, residual: 0.05, combining: mrc}
