# Eighteen terminals each have a packet in every frame of 20 slots. From acknowledgements alone, they
# learn to keep out of each other's way. The report plots what they record.
name: Learning a slot of one's own

replications: 8            # learning happens once in a run, so its intervals come from repeating it
duration: 200 frames
warmup: 0 frames
frame: {slots: 20}
terminals:
  count: 18
  traffic: {model: constant, load: 0.9}
receiver: {model: collision}

variants:
  Slotted ALOHA:
    terminals.policy: {name: fixed, replicas: 1}
  Learning:
    terminals.policy: {name: slot_learning.py:SlotLearning}
