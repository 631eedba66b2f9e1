# A slot here holds one segment, which is half a packet, and the policy's replicas are the n
# segments. So the literature's load, in packets for each k slots, is twice this one. Density
# evolution gives 0.692 for the (4, 2) code and 0.739 for (5, 2): 0.346 and 0.3695 here. Goodput and
# energy count a segment as a whole packet.
name: Coded slotted ALOHA, with a receiver of one's own

experiment: frames
duration: 100 frames
frame: {slots: 4000}
terminals:
  traffic: {model: constant}
receiver:
  model: {name: coded_aloha.py:CodedAloha, k: 2}

variants:
  (4, 2): {terminals.policy.replicas: 4}
  (5, 2): {terminals.policy.replicas: 5}
sweep:
  terminals.traffic.load: {from: 0.3, to: 0.4, step: 0.01}
