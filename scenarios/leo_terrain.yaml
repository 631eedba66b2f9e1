# The Alpine sensors with 3GPP's rural terrain in place of a fixed margin. Each pass brings a new
# chance of a line of sight, and an antenna that was mounted badly stays so.
name: A day of LEO in rural terrain
extend: leo_day.yaml

link: {losses_db: 2.3}       # without the margin for shadowing
channel:
  terrain: rural
  spread_db: 0
  shadowing: {sigma_db: 1.5, lasts: forever}
