# Over a geostationary link, a deadline of 1.2 s leaves time for two attempts. One replica at first
# and four on the last attempt lose far less than always one, on less energy than always two.
name: More replicas as the deadline nears

duration: 5000 frames
terminals:
  traffic: {load: 0.8}
  deadline: 1.2 s
  retries: 1
  backoff: 1 frame
link: {propagation: geo}
receiver: {model: table}

variants:
  Always one:
    terminals.policy: {name: fixed, replicas: 1}
  Always two:
    terminals.policy: {name: fixed, replicas: 2}
  Last chance:
    terminals.policy: {name: last_chance.py:LastChance, calm: 1, urgent: 4, margin_s: 0.6 s}
