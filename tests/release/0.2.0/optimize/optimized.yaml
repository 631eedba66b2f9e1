# The largest load, with at most 20 % lost or dropped.
# {name: fixed, replicas: 2} gives 0.2750 ±0.0007 packets/slot, with 3,906 terminals. It is better
# than the scenario's own policy: +0.0522 [+0.0509, +0.0540] packets/slot, or +23.5 %.
name: search
experiment: frames
duration: 4000 frames
receiver: {model: collision}
terminals:
  count: 3906
  traffic: {interval: 100 s}
  policy: {replicas: 2, name: fixed}
