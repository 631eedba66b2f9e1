# 300 busy terminals with retries, and after 30 s an alarm from 1,500 more. Without control the
# retries of that surge keep the channel jammed for good.
name: A surge that jams a network

duration: 150 s
warmup: 10 s

terminals:
  - name: steady
    count: 300
    traffic: {load: 0.3}
    policy: &crdsa {replicas: 3}
    retries: 20
    backoff: 4 frames
  - name: alarm
    count: 1500
    traffic: {model: burst, start: 30 s, window: 1 s}
    policy: *crdsa
    retries: 20
    backoff: 4 frames

link: {symbol_rate: 512 kBd, propagation: geo}
channel: {fading: none, esn0_db: 10}
modulation: qpsk
code: nr-912-608
frame: {slots: 64, header_symbols: 80}
receiver: {model: sinr, cancellation: hard}
