# Three replicas in 100 slots on the collision channel, with three ways to begin a frame.
# A frame of its own spares a packet the waits for a common frame's start and end. Without slots,
# a burst meets twice as many others. docs/reference/network.md has the model.
name: Common, own and unslotted frames

frame: {slots: 100}
link: {propagation: 0 s}
terminals: {count: 100000, policy: {replicas: 3}}
receiver: {model: collision, cancellation: hard}

variants:
  Common frames:
  Own frames: {frame.start: slot}
  Own frames without slots: {frame.start: any}

sweep:
  terminals.traffic.load: {from: 0.2, to: 0.8, step: 0.1}
