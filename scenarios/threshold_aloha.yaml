# Sensors that always have a fresh reading, of which only the newest matters. If those that were
# heard lately keep silent, the others get through sooner, and the age of information falls.
name: Threshold ALOHA and the age of information

duration: 2000 frames
warmup: 200 frames
terminals:
  count: 100
  queue: newest
  traffic: {model: constant, load: 10}    # a reading from every terminal in every frame
link: {propagation: 0 s}
receiver: {model: collision}

variants:
  Slotted ALOHA:                          # at its best: one packet a slot
    terminals.policy: {name: threshold_aloha.py:ThresholdAloha, threshold_s: 0 s, chance: 0.1}
  Threshold ALOHA:
    terminals.policy: {name: threshold_aloha.py:ThresholdAloha, threshold_s: 1.5 s, chance: 0.35}
