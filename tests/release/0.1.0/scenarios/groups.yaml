seed: 7
warmup: 30 frames
duration: 20 s
frame: {slots: 20}
link: {propagation: leo, symbol_rate: 200 kBd}
receiver: {model: collision, max_collision: 2, cancellation: hard, max_rounds: 2}
terminals:
  - {name: meters, count: 400, traffic: {model: periodic, interval: 5 s, jitter: 1 s}, policy: irsa}
  - {name: alarms, count: 300, traffic: {model: burst, start: 4 s, window: 2 s}, retries: 2, backoff: 1 s}
  - {name: hub, count: 2, queue_limit: 3, traffic: {load: 0.08}, policy: {name: bernoulli, p: 0.1}}
  - {name: log, traffic: {model: replay, file: log.csv, start: 3 s}, deadline: 0.2 s}
