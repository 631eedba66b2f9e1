receiver: {model: collision, cancellation: hard}
warmup: 20 frames
duration: 200 frames
terminals:
  count: 30
  retries: 2
  deadline: 2 s
  traffic: {load: 0.3}
  policy: {name: plugins.py:Wary, base: 1, margin_s: 400 ms}
