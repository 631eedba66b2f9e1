# For a few seconds, a burst offers more than the channel can carry. Terminals that back off on the
# broadcast load trade delay for far fewer losses.
name: Backing off on the broadcast load

replications: 8            # a burst is one event, so its intervals come from repeating it
duration: 40 s
warmup: 0 frames
terminals:
  count: 2500
  traffic: {model: burst, start: 1 s, window: 10 s}
link: {propagation: leo}

variants:
  Send at once:
    terminals.policy: {name: fixed, replicas: 2}
  Back off:
    terminals.policy: {name: load_backoff.py:LoadBackoff, target: 1.3}
