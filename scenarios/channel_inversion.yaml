# Shadows that outlast the retries. Quick retries hardly help, while a terminal that knows its slow
# level from the downlink can make up for it, or wait until the shadow has passed.
name: Retries and channel inversion under shadowing

duration: 30 min

terminals:
  count: 2000
  traffic: {interval: 2 min}
  policy: {replicas: 3}

link: {symbol_rate: 64 kBd}
channel:
  fading: none
  esn0_db: 4
  shadowing: {sigma_db: 5, lasts: 30 s}
modulation: qpsk
code: nr-912-304
frame: {slots: 32, header_symbols: 80}
receiver: {model: sinr, cancellation: hard}

variants:
  one attempt: {}
  three retries: {terminals.retries: 3}
  channel inversion:
    terminals.policy: {name: channel_inversion.py:ChannelInversion, target_db: 2}
