# A fleet of meters reports every 15 minutes. At 20 s a power cut makes 2,500 of them raise an
# alarm within ten seconds: the burst of 3GPP TR 37.868. Run it with --trace, then `inspect`.
name: Smart meters with an alarm burst

replications: 4            # a burst is one event, so its intervals come from repeating it
duration: 60 s

terminals:
  - name: readings
    count: 60000
    traffic: {model: periodic, interval: 15 min, jitter: 10 s}
    retries: 1
    snr_offset_db: -3        # meters stand indoors
  - name: alarms
    count: 2500
    traffic: {model: burst, start: 20 s, window: 10 s}
    retries: 4
    backoff: 8 s             # long enough to spread the retries past the burst
    deadline: 30 s

link: {propagation: geo}
receiver: {decoder: sd_jd, cancellation: hard}
